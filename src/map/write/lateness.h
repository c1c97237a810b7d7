/*
 * When a write has waited too long to be carried out: for the disk, or for a daemon that was
 * restarting. By then its sender has taken it for failed, and may have acted on that.
 */
#pragma once

#include <stdbool.h>

#include "util/usec.h"

#define WAIT_MAX (5 * USEC_PER_SECOND)

/* Not at once, as a sender that has closed only its own side still waits for the reply. */
#define WAIT_MAX_AFTER_HANG_UP USEC_PER_SECOND

#define LATE_REASON "it had waited so long that its sender will have given up"

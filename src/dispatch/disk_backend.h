/* What a write to a retained point waits for: its turn in the commit queue, and then the disk. */
#pragma once

#include "dispatch/deferred.h"

extern const struct backend disk_backend;

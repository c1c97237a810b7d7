/* Runs the event loop, and keeps down the time from a request's arrival to its answer. */
#pragma once

#include "daemon/daemon.h"

/* Runs until event_base_loopbreak(). Returns false if the loop failed. */
bool loop_run(struct daemon *daemon);

/* The running daemon: one event loop, from the first bind to a clean stop. */
#pragma once

#include "config/config.h"
#include "daemon/options.h"

/* Serves until SIGTERM or SIGINT. Returns false after logging a failure. */
bool daemon_run(const struct config *config, const struct options *options);

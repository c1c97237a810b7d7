/* The daemon's life: its start, the signals and the watchdog while it serves, and a clean stop. */
#pragma once

#include "config/config.h"
#include "daemon/options.h"

/*
 * Serves until SIGTERM or SIGINT. Returns false after logging a failure. Reloads replace `*config`,
 * and the last one is the caller's to free.
 */
bool run_daemon(struct config **config, const struct options *options);

/* Holds SIGHUP back until the loop can reload: the file may have changed since it was read. */
void run_hold_sighup(bool held);

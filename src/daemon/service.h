/* What systemd gives the daemon, and hears from it. Without systemd, all of it does nothing. */
#pragma once

#include "net/server.h"

/* Gives the server the sockets of a .socket unit. Returns how many, or -1 after logging why not. */
int service_adopt_sockets(struct server *server);

void service_notify(const char *format, ...) PRINTF_LIKE(1, 2);

/* How often the watchdog is to be fed, or 0 if there is none. */
usec_t service_watchdog_interval(void);

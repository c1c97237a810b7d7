/* What systemd gives the daemon, and hears from it. Without systemd, all of it does nothing. */
#pragma once

#include "net/server.h"

/* The names of what is left in systemd's descriptor store. A later release must know them too. */
#define STORED_LISTENER "listener"
#define STORED_STATE "handover-state"
#define STORED_CONNECTIONS "handover-connections"

/* What the last process handed over. Each is -1 if it is absent. */
struct handover_fds {
    int state;
    int connections;
};

/* Gives the server the listeners that systemd passed. Returns false after logging why not. */
bool systemd_inherit_fds(struct server *server, struct handover_fds *inherited);

/* Whether systemd has started this process, and listens to its notifications. */
bool systemd_is_managing(void);

/* Has systemd keep a copy of a descriptor for the next process, or drop all of that name. */
void systemd_store_fd(const char *name, int fd);
void systemd_unstore_fds(const char *name);

/* Replaces the stored listeners with the server's own, so that they outlive even a crash. */
void systemd_store_listeners(const struct server *server);

/* Waits a moment for systemd to have read all that it was sent. */
void systemd_sync(void);

void systemd_notify(const char *format, ...) PRINTF_LIKE(1, 2);

/* How often the watchdog is to be notified, or 0 if there is none. */
usec_t systemd_watchdog_interval(void);

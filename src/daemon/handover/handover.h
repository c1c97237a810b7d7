/*
 * A restart that keeps connections and live values, by way of systemd's descriptor store.
 *
 * The state goes in a memfd. The connections travel as messages waiting in a socket pair, of which
 * one end is stored: systemd compares each stored descriptor with every other, and has a quota.
 */
#pragma once

#include "daemon/daemon.h"
#include "daemon/systemd.h"

/* For any clean stop, as a restart looks no different. After a real stop, systemd drops it all. */
void handover_send(struct daemon *daemon);

/* Moves the first config into the daemon, with what was handed over if that can be read. */
void handover_receive(struct daemon *daemon, struct config **config,
                      struct handover_fds *inherited);

void handover_fds_clear(struct handover_fds *inherited);

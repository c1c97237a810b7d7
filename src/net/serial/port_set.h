/* The server's serial ports, as a set that follows the config. */
#pragma once

#include "net/serial/port.h"

TAILQ_HEAD(serial_port_list, serial_port);

struct serial_port_set {
    struct event_base *base;
    struct dispatcher *dispatcher;
    struct worker *worker; /* made when the first port is */
    struct serial_port_list list;
    struct serial_port_list added; /* by a change that is not yet finished */
};

void serial_port_set_init(struct serial_port_set *set, struct event_base *base,
                          struct dispatcher *dispatcher);
void serial_port_set_clear(struct serial_port_set *set);

/*
 * A change has two steps. Preparing fails only for lack of memory or descriptors. Finishing makes
 * the change if the whole of it has `succeeded`, and otherwise drops it.
 */
bool serial_port_set_prepare(struct serial_port_set *set, const struct listener_settings *wanted,
                             size_t count);
void serial_port_set_finish(struct serial_port_set *set, bool succeeded);

/* After the dispatcher has a new map. */
void serial_port_set_reconfigure(struct serial_port_set *set);

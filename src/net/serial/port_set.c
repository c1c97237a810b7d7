#include "net/serial/port_set.h"

void serial_port_set_init(struct serial_port_set *set, struct event_base *base,
                          struct dispatcher *dispatcher)
{
    *set = (struct serial_port_set){ .base = base, .dispatcher = dispatcher };
    TAILQ_INIT(&set->list);
    TAILQ_INIT(&set->added);
}

static void free_all(struct serial_port_list *list)
{
    for (struct serial_port *port; (port = TAILQ_FIRST(list));) {
        TAILQ_REMOVE(list, port, link);
        serial_port_free(port);
    }
}

void serial_port_set_clear(struct serial_port_set *set)
{
    free_all(&set->list);
    worker_freep(&set->worker);
}

static struct serial_port *find_or_add(struct serial_port_set *set,
                                       const struct serial_settings *settings)
{
    struct serial_port *port;

    TAILQ_FOREACH(port, &set->list, link) {
        if (serial_settings_are_same(&port->settings, settings))
            return port;
    }
    if (!set->worker)
        set->worker = worker_new(set->base, WORKER_PRIORITY_NORMAL);
    port = set->worker ? serial_port_new(set->base, set->worker, set->dispatcher, settings) : NULL;
    if (port)
        TAILQ_INSERT_TAIL(&set->added, port, link);
    return port;
}

bool serial_port_set_prepare(struct serial_port_set *set, const struct listener_settings *wanted,
                             size_t count)
{
    struct serial_port *port;

    TAILQ_FOREACH(port, &set->list, link)
        port->listen_index = NO_LISTENER;
    for (size_t i = 0; i < count; i++) {
        if (!transport_is_serial(wanted[i].transport))
            continue;
        port = find_or_add(set, &wanted[i].serial);
        if (!port)
            return false;
        port->listen_index = (int)i;
        port->reply_delay = wanted[i].reply_delay;
    }
    return true;
}

void serial_port_set_finish(struct serial_port_set *set, bool succeeded)
{
    struct serial_port *port = TAILQ_FIRST(&set->list);

    if (!succeeded) {
        free_all(&set->added);
        return;
    }
    for (struct serial_port *next; port; port = next) {
        next = TAILQ_NEXT(port, link);
        if (port->listen_index == NO_LISTENER) {
            TAILQ_REMOVE(&set->list, port, link);
            serial_port_free(port);
        }
    }
    TAILQ_FOREACH(port, &set->added, link)
        serial_port_start(port);
    TAILQ_CONCAT(&set->list, &set->added, link);
}

void serial_port_set_reconfigure(struct serial_port_set *set)
{
    struct serial_port *port;

    TAILQ_FOREACH(port, &set->list, link) {
        client_reconfigure(&port->bus.client, set->dispatcher->map, port->listen_index);
        port->bus.reply_delay = port->reply_delay;
    }
}

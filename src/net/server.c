#include "net/server.h"

#include "dispatch/disk_backend.h"
#include "dispatch/upstream_backend.h"
#include "util/clock.h"
#include "util/events.h"

static void on_deadline(evutil_socket_t fd, short events, void *dispatcher)
{
    deferred_check_deadlines(dispatcher, clock_now());
}

static void set_deadline_timer(void *timer, usec_t due)
{
    timer_start(timer, usec_until(due, clock_now()));
}

struct server *server_new(struct event_base *base, struct commit_queue *commit_queue,
                          struct log_limiter *log_limiter)
{
    CLEANUP(server_freep) struct server *server = calloc(1, sizeof(*server));

    if (!server)
        return NULL;

    struct dispatcher *dispatcher = &server->dispatcher;
    dispatcher->disk = &disk_backend;
    dispatcher->upstream = &upstream_backend;
    dispatcher->commit_queue = commit_queue;
    dispatcher->log_limiter = log_limiter;
    server->pool.base = base;
    server->pool.dispatcher = dispatcher;
    server->pool.closes.limiter = log_limiter;
    listener_set_init(&server->listeners, base, dispatcher, admission_on_accept,
                      &server->admission);
    serial_port_set_init(&server->serial_ports, base, dispatcher);

    server->deadline_timer = evtimer_new(base, on_deadline, dispatcher);
    if (!server->deadline_timer ||
        !admission_init(&server->admission, &server->pool, &server->listeners))
        return NULL;
    dispatcher_use_timer(dispatcher, set_deadline_timer, server->deadline_timer);
    return TAKE(server);
}

void server_free(struct server *server)
{
    listener_set_clear(&server->listeners);
    serial_port_set_clear(&server->serial_ports);
    connection_close_all(&server->pool);
    admission_clear(&server->admission);
    event_freep(&server->deadline_timer);
    free(server);
}

bool server_listen(struct server *server, const struct listener_settings *wanted, size_t count,
                   struct phrase *error)
{
    *error = phrase_format("out of memory");

    bool succeeded = serial_port_set_prepare(&server->serial_ports, wanted, count) &&
                     listener_set_prepare(&server->listeners, wanted, count, error);

    serial_port_set_finish(&server->serial_ports, succeeded);
    listener_set_finish(&server->listeners, succeeded);
    return succeeded;
}

void server_reconfigure_listeners(struct server *server)
{
    listener_set_reconfigure(&server->listeners);
    serial_port_set_reconfigure(&server->serial_ports);
}

void server_configure(struct server *server, struct map *map, size_t max_connections,
                      struct connection_limits limits)
{
    bool limits_changed = memcmp(&limits, &server->pool.limits, sizeof(limits)) != 0;

    dispatcher_change_map(&server->dispatcher, map);
    server->pool.limits = limits;
    server->admission.max_connections = max_connections;
    server_reconfigure_listeners(server);
    admission_review(&server->admission, limits_changed);
}

void server_visit_clients(const struct server *server, client_visitor *visit, void *context)
{
    const struct listener *listener;
    const struct serial_port *port;

    for (const struct connection_entry *entry = connection_table_first(&server->pool.connections);
         entry; entry = connection_table_next(entry))
        visit(context, connection_client(entry));
    TAILQ_FOREACH(listener, &server->listeners.list, link) {
        if (listener->udp)
            udp_visit_clients(listener->udp, visit, context);
    }
    TAILQ_FOREACH(port, &server->serial_ports.list, link) {
        if (port->fd >= 0)
            visit(context, &port->bus.client);
    }
}

struct phrase server_format_listeners(const struct server *server)
{
    const struct listener *listener;
    const struct serial_port *port;
    struct phrase phrase = { "" };

    TAILQ_FOREACH(listener, &server->listeners.list, link)
        phrase_append(&phrase, "%s%s%s", phrase.text[0] ? ", " : "",
                      endpoint_format(&listener->endpoint).text,
                      transport_label(listener->transport));
    TAILQ_FOREACH(port, &server->serial_ports.list, link)
        phrase_append(&phrase, "%s%s%s", phrase.text[0] ? ", " : "", port->settings.path,
                      transport_label(TRANSPORT_RTU));
    return phrase;
}

size_t server_count_connections(const struct server *server)
{
    return server->pool.connections.count;
}

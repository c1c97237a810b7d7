#include "net/server.h"

#include "net/admission.h"

struct server *server_new(struct event_base *base, struct commit_queue *commit_queue,
                          struct log_limiter *log_limiter)
{
    CLEANUP(freep) struct server *server = calloc(1, sizeof(*server));

    if (!server)
        return NULL;
    server->pool.base = base;
    server->pool.dispatcher.commit_queue = commit_queue;
    server->pool.dispatcher.log_limiter = log_limiter;
    server->pool.closes.limiter = log_limiter;
    listener_set_init(&server->listeners, base, &server->pool.dispatcher, admit_arrival, server);
    serial_port_set_init(&server->serial_ports, base, &server->pool.dispatcher);
    server->handshakes = handshake_pool_new(base, &server->pool.closes,
                                            (struct handshake_callbacks){
                                                .find_unchecked = admit_find_unchecked,
                                                .on_complete = admit_after_handshake,
                                                .context = server,
                                            });
    return server->handshakes ? TAKE(server) : NULL;
}

void server_free(struct server *server)
{
    listener_set_clear(&server->listeners);
    serial_port_set_clear(&server->serial_ports);
    connection_close_all(&server->pool);
    handshake_pool_free(server->handshakes); /* last, as TLS connections use its worker */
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

void server_visit_clients(const struct server *server, client_visitor *visit, void *context)
{
    const struct listener *listener;
    const struct serial_port *serial;

    for (const struct connection_entry *entry = connection_table_first(&server->pool.connections);
         entry; entry = connection_table_next(entry))
        visit(context, connection_client(entry));
    TAILQ_FOREACH(listener, &server->listeners.list, link) {
        if (listener->udp)
            udp_visit_clients(listener->udp, visit, context);
    }
    TAILQ_FOREACH(serial, &server->serial_ports.list, link) {
        if (serial->fd >= 0)
            visit(context, &serial->bus.client);
    }
}

struct phrase server_format_listeners(const struct server *server)
{
    const struct listener *listener;
    const struct serial_port *serial;
    struct phrase phrase = { "" };

    TAILQ_FOREACH(listener, &server->listeners.list, link)
        phrase_append(&phrase, "%s%s%s", phrase.text[0] ? ", " : "",
                      endpoint_format(&listener->endpoint).text,
                      transport_label(listener->transport));
    TAILQ_FOREACH(serial, &server->serial_ports.list, link)
        phrase_append(&phrase, "%s%s%s", phrase.text[0] ? ", " : "", serial->settings.path,
                      transport_label(TRANSPORT_RTU));
    return phrase;
}

size_t server_count_connections(const struct server *server)
{
    return server->pool.connections.count;
}

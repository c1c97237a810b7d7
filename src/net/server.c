#include "net/server.h"

#include "net/admission.h"
#include "net/socket.h"
#include "util/log.h"

struct server *server_new(struct event_base *base, struct commit_queue *commit_queue,
                          struct log_limiter *log_limiter)
{
    CLEANUP(freep) struct server *server = calloc(1, sizeof(*server));

    if (!server)
        return NULL;
    TAILQ_INIT(&server->listeners);
    server->pool.base = base;
    server->pool.dispatcher.commit_queue = commit_queue;
    server->pool.dispatcher.log_limiter = log_limiter;
    server->pool.closes.limiter = log_limiter;
    serial_port_set_init(&server->serial_ports, base, &server->pool.dispatcher);
    server->handshakes = handshake_pool_new(base, &server->pool.closes,
                                            (struct handshake_callbacks){
                                                .find_unchecked = admit_find_unchecked,
                                                .on_complete = admit_after_handshake,
                                                .context = server,
                                            });
    return server->handshakes ? TAKE(server) : NULL;
}

static void listeners_clear(struct listeners *listeners)
{
    for (struct listener *listener; (listener = TAILQ_FIRST(listeners));) {
        TAILQ_REMOVE(listeners, listener, link);
        listener_free(listener);
    }
}

void server_free(struct server *server)
{
    listeners_clear(&server->listeners);
    bindings_freep(&server->bindings);
    serial_port_set_clear(&server->serial_ports);
    connection_close_all(&server->pool);
    handshake_pool_free(server->handshakes); /* last, as TLS connections use its worker */
    free(server);
}

static struct listener *add_listener(struct server *server, struct listeners *listeners, int fd)
{
    struct listener *listener =
        listener_new(server->pool.base, fd, &server->pool.dispatcher, admit_arrival, server);

    if (listener)
        TAILQ_INSERT_TAIL(listeners, listener, link);
    return listener;
}

bool server_adopt_listener(struct server *server, int fd, bool from_unit)
{
    struct listener *listener = add_listener(server, &server->listeners, fd);

    if (listener)
        listener->from_unit = from_unit;
    return listener != NULL;
}

static bool stands_for(const struct listener *listener, const struct endpoint *wanted)
{
    const struct endpoint *bound = &listener->endpoint;

    if (!listener->from_unit)
        return endpoint_equals(bound, wanted);
    if (!endpoint_overlaps(bound, wanted))
        return false;
    if (endpoint_is_wildcard(bound) != endpoint_is_wildcard(wanted))
        log_warning("listening on %s, as the socket unit says, and not on %s, as the config does; "
                    "make ListenStream= and listen agree",
                    endpoint_format(bound).text, endpoint_format(wanted).text);
    return true;
}

/* A listener in the way is on its way out, but must go on working in case the change fails. */
static bool provide(struct server *server, struct listeners *fresh,
                    const struct listener_settings *settings, struct phrase *error)
{
    const struct endpoint *wanted = &settings->endpoint;
    bool is_udp = settings->transport == TRANSPORT_UDP;
    struct listener *listener;
    bool is_provided = false;
    bool shared = false;

    TAILQ_FOREACH(listener, &server->listeners, link) {
        if (is_udp != (listener->udp != NULL))
            continue;
        if (stands_for(listener, wanted)) {
            listener->wanted = is_provided = true;
        } else if (endpoint_overlaps(&listener->endpoint, wanted)) {
            socket_share(listener->fd, true);
            shared = true;
        }
    }
    if (is_provided)
        return true;

    int fd = socket_listen(wanted, is_udp ? SOCK_DGRAM : SOCK_STREAM, shared, error);
    if (fd < 0)
        return false;
    socket_share(fd, false);
    *error = phrase_format("out of memory");
    return add_listener(server, fresh, fd) != NULL;
}

static void give_protocol(struct listener *listener, const struct bindings *bindings)
{
    listener->transport =
        bindings_of_socket(bindings, listener->udp != NULL, &listener->endpoint).transport;
    listener->configured = true;
    if (listener->udp)
        udp_use_bindings(listener->udp, bindings);
}

bool server_listen(struct server *server, const struct listener_settings *wanted, size_t count,
                   struct phrase *error)
{
    CLEANUP(listeners_clear) struct listeners fresh = TAILQ_HEAD_INITIALIZER(fresh);
    CLEANUP(bindings_freep) struct bindings *bindings = bindings_new(wanted, count);
    struct listener *listener;
    bool provided = bindings && serial_port_set_prepare(&server->serial_ports, wanted, count);

    *error = phrase_format("out of memory");

    TAILQ_FOREACH(listener, &server->listeners, link)
        listener->wanted = false;
    for (size_t i = 0; i < count && provided; i++)
        provided =
            wanted[i].transport == TRANSPORT_RTU || provide(server, &fresh, &wanted[i], error);
    serial_port_set_finish(&server->serial_ports, provided);

    listener = TAILQ_FIRST(&server->listeners);
    for (struct listener *next; listener; listener = next) {
        next = TAILQ_NEXT(listener, link);
        if (!listener->from_unit)
            socket_share(listener->fd, false);
        if (provided && !listener->wanted && !listener->from_unit) {
            TAILQ_REMOVE(&server->listeners, listener, link);
            if (listener->configured && listener->transport != TRANSPORT_TLS && !listener->udp)
                listener_drain(listener);
            listener_free(listener);
        }
    }
    if (!provided)
        return false;

    bindings_freep(&server->bindings);
    server->bindings = TAKE(bindings);
    TAILQ_CONCAT(&server->listeners, &fresh, link);
    TAILQ_FOREACH(listener, &server->listeners, link)
        give_protocol(listener, server->bindings);
    return true;
}

void server_reconfigure_listeners(struct server *server)
{
    const struct listener *listener;

    TAILQ_FOREACH(listener, &server->listeners, link) {
        if (listener->udp)
            udp_reconfigure(listener->udp);
    }
    serial_port_set_reconfigure(&server->serial_ports);
}

void server_visit_clients(const struct server *server, client_visitor *visit, void *context)
{
    const struct listener *listener;
    const struct serial_port *serial;

    for (const struct connection_entry *entry = connection_table_first(&server->pool.connections);
         entry; entry = connection_table_next(entry))
        visit(context, connection_client(entry));
    TAILQ_FOREACH(listener, &server->listeners, link) {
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

    TAILQ_FOREACH(listener, &server->listeners, link)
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

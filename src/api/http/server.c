#include "api/http/server.h"

#include <errno.h>
#include <event2/bufferevent.h>
#include <event2/listener.h>

#include "api/http/connection.h"
#include "util/events.h"

enum {
    PAUSE_USEC = 50000,
    EVICTABLE_AFTER_USEC = 1000000, /* a burst of newcomers waits, and doesn't evict itself */
    WRITE_SIZE_MAX = 256 * 1024,
};

/* libevent hands a listener's error callback the evhttp, which has no room for our context. */
static LIST_HEAD(, http_server) all_servers;

/* Meanwhile newcomers wait in the kernel's queue. */
static void pause_accepting(struct http_server *server)
{
    if (evtimer_add(server->pause_end, &(struct timeval){ .tv_usec = PAUSE_USEC }) == 0)
        evconnlistener_disable(server->listener);
}

static void evict_idle(struct http_server *server, size_t count)
{
    usec_t now = clock_now();

    for (struct http_connection *connection = TAILQ_FIRST(&server->connections), *next;
         connection && count > 0; connection = next) {
        next = TAILQ_NEXT(connection, link);
        if (now - connection->last_active < EVICTABLE_AFTER_USEC ||
            (!connection->evhttp && !http_linger_is_active(&connection->linger)) ||
            connection->is_unhandled ||
            (connection->stream && (connection->stream->endless || !connection->stream->fill)))
            continue;
        incidents_log(server->incidents, INCIDENT_EVICTED, NULL,
                      "closed an idle API connection, as %zu were open",
                      server->policy->connections_max);
        http_connection_close(connection);
        count--;
    }
}

static void on_pause_end(evutil_socket_t fd, short events, void *context)
{
    struct http_server *server = context;

    if (server->n_connections >= server->policy->connections_max)
        evict_idle(server, server->policy->connections_max / 4);
    if (server->n_connections >= server->policy->connections_max)
        pause_accepting(server);
    else
        evconnlistener_enable(server->listener);
}

static void on_accept_error(struct evconnlistener *listener, void *evhttp)
{
    struct http_server *server = LIST_FIRST(&all_servers);

    while (server->evhttp != evhttp)
        server = LIST_NEXT(server, link);
    incidents_log(server->incidents, INCIDENT_NO_RESOURCES, NULL,
                  "cannot accept an API connection: %s; trying again shortly", strerror(errno));
    pause_accepting(server);
}

/* With NULL, evhttp makes a socket of its own, and http_connection_on_request() turns that
 * connection away. */
static struct bufferevent *on_accept(struct event_base *base, void *context)
{
    struct http_server *server = context;
    CLEANUP(freep) struct http_connection *connection = calloc(1, sizeof(*connection));
    CLEANUP(event_freep)
    struct event *follow_up = event_new(base, -1, 0, http_connection_follow_up, connection);
    struct bufferevent *socket =
        connection && follow_up ? bufferevent_socket_new(base, -1, 0) : NULL;

    if (!socket)
        return NULL;

    *connection = (struct http_connection){
        .server = server,
        .socket = socket,
        .last_active = clock_now(),
        .turn = { .scheduler = &server->scheduler, .run = http_connection_on_turn },
        .input = { .socket = socket, .turn = &connection->turn, .follow_up = follow_up },
    };
    if (!http_input_start(&connection->input)) {
        bufferevent_free(socket);
        return NULL;
    }
    bufferevent_set_max_single_write(socket, WRITE_SIZE_MAX);
    bufferevent_incref(socket);

    connection->follow_up = TAKE(follow_up);
    event_active(connection->follow_up, 0, 0);
    TAILQ_INSERT_TAIL(&server->connections, connection, link);
    if (++server->n_connections >= server->policy->connections_max)
        pause_accepting(server);
    return TAKE(connection)->socket;
}

struct http_server *http_server_new(struct event_base *base, int fd,
                                    const struct http_policy *policy, struct incidents *incidents,
                                    http_handler *handler, void *context)
{
    CLEANUP(closep) int owned = fd;
    CLEANUP(http_server_freep) struct http_server *server = calloc(1, sizeof(*server));

    if (!server)
        return NULL;
    *server = (struct http_server){
        .policy = policy,
        .evhttp = evhttp_new(base),
        .pause_end = evtimer_new(base, on_pause_end, server),
        .incidents = incidents,
        .handler = handler,
        .context = context,
    };
    TAILQ_INIT(&server->connections);
    LIST_INSERT_HEAD(&all_servers, server, link);
    if (!server->evhttp || !server->pause_end ||
        !http_scheduler_init(&server->scheduler, base, policy->yields))
        return NULL;

    server->listener =
        evconnlistener_new(base, NULL, NULL, LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC, 0, fd);
    if (!server->listener)
        return NULL;
    take_fd(&owned);
    if (!evhttp_bind_listener(server->evhttp, server->listener)) {
        evconnlistener_free(server->listener);
        return NULL;
    }

    evconnlistener_set_error_cb(server->listener, on_accept_error);
    evhttp_set_bevcb(server->evhttp, on_accept, server);
    evhttp_set_gencb(server->evhttp, http_connection_on_request, server);
    evhttp_set_allowed_methods(server->evhttp, UINT16_MAX);
    evhttp_set_max_headers_size(server->evhttp, policy->headers_size_max);
    evhttp_set_max_body_size(server->evhttp, policy->body_size_max);
    return TAKE(server);
}

void http_server_free(struct http_server *server)
{
    if (server->evhttp)
        evhttp_free(server->evhttp);
    while (!TAILQ_EMPTY(&server->connections))
        http_connection_free(TAILQ_FIRST(&server->connections));
    event_freep(&server->pause_end);
    http_scheduler_clear(&server->scheduler);
    LIST_REMOVE(server, link);
    free(server);
}

int http_server_socket(const struct http_server *server)
{
    return evconnlistener_get_fd(server->listener);
}

void http_server_close_streams(struct http_server *server)
{
    for (struct http_connection *connection = TAILQ_FIRST(&server->connections), *next; connection;
         connection = next) {
        next = TAILQ_NEXT(connection, link);
        if (connection->stream && connection->stream->endless)
            http_connection_close(connection);
    }
}

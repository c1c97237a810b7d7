#include "api/http/server.h"

#include <errno.h>
#include <event2/listener.h>

#include "net/log_events.h"
#include "net/tcp/tcp_socket.h"
#include "util/events.h"

enum {
    PAUSE_USEC = 50000,
    EVICTABLE_AFTER_USEC = 1000000, /* a burst of new clients waits, and doesn't evict itself */
};

struct http_server {
    LIST_ENTRY(http_server) link;
    const struct http_policy *policy;
    struct evhttp *evhttp;
    struct evconnlistener *listener;
    struct event *pause_end;
    struct log_limiter *log_limiter;
    struct http_connection_table connections;
};

/* libevent hands a listener's error callback the evhttp, which has no room for our context. */
static LIST_HEAD(, http_server) all_servers;

static bool is_full(const struct http_server *server)
{
    return server->connections.count >= server->policy->connections_max;
}

/* Meanwhile new clients wait in the kernel's queue. */
static void pause_accepting(struct http_server *server)
{
    if (evtimer_add(server->pause_end, &(struct timeval){ .tv_usec = PAUSE_USEC }) == 0)
        evconnlistener_disable(server->listener);
}

static void evict_idle(struct http_server *server, size_t count)
{
    usec_t now = clock_now();

    for (struct http_connection *connection = TAILQ_FIRST(&server->connections.list), *next;
         connection && count > 0; connection = next) {
        next = TAILQ_NEXT(connection, link);
        if (now - connection->last_active < EVICTABLE_AFTER_USEC ||
            (!connection->evhttp && !http_linger_is_active(&connection->linger)) ||
            connection->is_unhandled ||
            (connection->stream && (connection->stream->endless || !connection->stream->fill)))
            continue;
        log_limiter_log(server->log_limiter, &log_event_evicted, NULL,
                        "closed an idle API connection, as %zu were open",
                        server->policy->connections_max);
        http_connection_close(connection);
        count--;
    }
}

static void on_pause_end(evutil_socket_t fd, short events, void *context)
{
    struct http_server *server = context;

    if (is_full(server))
        evict_idle(server, server->policy->connections_max / 4);
    if (is_full(server))
        pause_accepting(server);
    else
        evconnlistener_enable(server->listener);
}

static void on_accept_error(struct evconnlistener *listener, void *evhttp)
{
    struct http_server *server = LIST_FIRST(&all_servers);

    while (server->evhttp != evhttp)
        server = LIST_NEXT(server, link);
    log_limiter_log(server->log_limiter, &log_event_no_resources, NULL,
                    "cannot accept an API connection: %s; trying again shortly", strerror(errno));
    pause_accepting(server);
}

/* With NULL, evhttp makes a socket of its own, and on_request() turns that connection away. */
static struct bufferevent *on_accept(struct event_base *base, void *context)
{
    struct http_server *server = context;
    struct http_connection *connection = http_connection_new(&server->connections, base);

    if (!connection)
        return NULL;
    if (is_full(server))
        pause_accepting(server);
    return connection->socket;
}

static void on_request(struct evhttp_request *request, void *context)
{
    struct http_server *server = context;
    struct http_connection *connection = http_connection_find(&server->connections, request);

    if (connection)
        http_connection_queue_request(connection, request);
    else
        evhttp_send_error(request, HTTP_SERVUNAVAIL, NULL); /* memory ran out as it connected */
}

struct http_server *http_server_new_take(struct event_base *base, int fd,
                                         const struct http_policy *policy,
                                         struct log_limiter *log_limiter, http_handler *handler,
                                         void *context)
{
    CLEANUP(closep) int owned = fd;
    CLEANUP(http_server_freep) struct http_server *server = calloc(1, sizeof(*server));

    if (!server)
        return NULL;
    *server = (struct http_server){
        .policy = policy,
        .evhttp = evhttp_new(base),
        .pause_end = evtimer_new(base, on_pause_end, server),
        .log_limiter = log_limiter,
        .connections = { .input_size_max = (size_t)policy->body_size_max + (size_t)policy->headers_size_max, .handler = handler, .context = context, },
    };
    TAILQ_INIT(&server->connections.list);
    LIST_INSERT_HEAD(&all_servers, server, link);
    if (!server->evhttp || !server->pause_end ||
        !http_scheduler_init(&server->connections.scheduler, base, policy->yields))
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
    evhttp_set_gencb(server->evhttp, on_request, server);
    evhttp_set_allowed_methods(server->evhttp, UINT16_MAX);
    evhttp_set_max_headers_size(server->evhttp, policy->headers_size_max);
    evhttp_set_max_body_size(server->evhttp, policy->body_size_max);
    return TAKE(server);
}

void http_server_free(struct http_server *server)
{
    if (server->evhttp)
        evhttp_free(server->evhttp);
    while (!TAILQ_EMPTY(&server->connections.list))
        http_connection_free(TAILQ_FIRST(&server->connections.list));
    event_freep(&server->pause_end);
    http_scheduler_clear(&server->connections.scheduler);
    LIST_REMOVE(server, link);
    free(server);
}

int http_server_socket(const struct http_server *server)
{
    return evconnlistener_get_fd(server->listener);
}

void http_server_close_streams(struct http_server *server)
{
    for (struct http_connection *connection = TAILQ_FIRST(&server->connections.list), *next;
         connection; connection = next) {
        next = TAILQ_NEXT(connection, link);
        if (connection->stream && connection->stream->endless)
            http_connection_close(connection);
    }
}

void http_defer(struct http_server *server, struct evhttp_request *request,
                struct http_stream *stream)
{
    stream->connection = http_connection_find(&server->connections, request);
    stream->connection->request = request;
    http_connection_set_stream(stream->connection, stream);
}

void http_resume(struct http_stream *stream)
{
    http_connection_set_stream(stream->connection, NULL);
    http_connection_touch(stream->connection);
}

bool http_has_hung_up(const struct http_stream *stream)
{
    return tcp_socket_has_hung_up(bufferevent_getfd(stream->connection->socket));
}

void http_stream_wake(struct http_stream *stream)
{
    if (!stream->connection->piece_in_flight)
        http_turn_request(&stream->connection->turn);
}

void http_stream_start(struct http_server *server, struct evhttp_request *request,
                       const char *content_type, struct http_stream *stream)
{
    http_defer(server, request, stream);
    stream->connection->content_type = content_type;
    evhttp_add_header(evhttp_request_get_output_headers(request), "Cache-Control", "no-store");
    http_stream_wake(stream);
}

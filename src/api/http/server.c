#include "api/http/server.h"

#include <errno.h>
#include <event2/bufferevent.h>
#include <event2/listener.h>

#include "api/http/input.h"
#include "util/events.h"

enum {
    PAUSE_USEC = 50000,
    EVICTABLE_AFTER_USEC = 1000000, /* a burst of newcomers waits, and doesn't evict itself */
    WRITE_SIZE_MAX = 256 * 1024,
};

/* libevent hands a listener's error callback the evhttp, which has no room for our context. */
static LIST_HEAD(, http) all_servers;

/* Meanwhile newcomers wait in the kernel's queue. */
static void pause_accepting(struct http *http)
{
    if (evtimer_add(http->pause_end, &(struct timeval){ .tv_usec = PAUSE_USEC }) == 0)
        evconnlistener_disable(http->listener);
}

static void evict_the_idle(struct http *http, size_t count)
{
    usec_t now = clock_now();

    for (struct http_peer *peer = TAILQ_FIRST(&http->peers), *next; peer && count > 0;
         peer = next) {
        next = TAILQ_NEXT(peer, link);
        if (now - peer->last_active < EVICTABLE_AFTER_USEC ||
            (!peer->connection && !peer->linger) || peer->is_unhandled ||
            (peer->stream && (peer->stream->endless || !peer->stream->fill)))
            continue;
        incidents_log(http->incidents, INCIDENT_EVICTED, NULL,
                      "closed an idle API connection, as %zu were open",
                      http->policy->connections_max);
        peer_close(peer);
        count--;
    }
}

static void on_pause_end(evutil_socket_t fd, short events, void *context)
{
    struct http *http = context;

    if (http->n_peers >= http->policy->connections_max)
        evict_the_idle(http, http->policy->connections_max / 4);
    if (http->n_peers >= http->policy->connections_max)
        pause_accepting(http);
    else
        evconnlistener_enable(http->listener);
}

static void on_accept_error(struct evconnlistener *listener, void *server)
{
    struct http *http = LIST_FIRST(&all_servers);

    while (http->server != server)
        http = LIST_NEXT(http, link);
    incidents_log(http->incidents, INCIDENT_NO_RESOURCES, NULL,
                  "cannot accept an API connection: %s; trying again shortly", strerror(errno));
    pause_accepting(http);
}

/* With NULL, evhttp makes a socket of its own, and peer_on_request() turns that connection away. */
static struct bufferevent *on_accept(struct event_base *base, void *context)
{
    struct http *http = context;
    CLEANUP(freep) struct http_peer *peer = calloc(1, sizeof(*peer));
    CLEANUP(event_freep) struct event *follow_up = event_new(base, -1, 0, peer_follow_up, peer);
    struct bufferevent *socket = peer && follow_up ? bufferevent_socket_new(base, -1, 0) : NULL;

    if (!socket)
        return NULL;

    *peer = (struct http_peer){ .http = http, .socket = socket, .last_active = clock_now() };
    if (!input_start(peer)) {
        bufferevent_free(socket);
        return NULL;
    }
    bufferevent_set_max_single_write(socket, WRITE_SIZE_MAX);
    bufferevent_incref(socket);

    peer->follow_up = TAKE(follow_up);
    event_active(peer->follow_up, 0, 0);
    TAILQ_INSERT_TAIL(&http->peers, peer, link);
    if (++http->n_peers >= http->policy->connections_max)
        pause_accepting(http);
    return TAKE(peer)->socket;
}

struct http *http_new(struct event_base *base, int fd, const struct http_policy *policy,
                      struct incidents *incidents, http_handler *handler, void *context)
{
    CLEANUP(closep) int owned = fd;
    CLEANUP(http_freep) struct http *http = calloc(1, sizeof(*http));

    if (!http)
        return NULL;
    *http = (struct http){
        .policy = policy,
        .server = evhttp_new(base),
        .next_turn = evtimer_new(base, peer_on_turn, http),
        .pause_end = evtimer_new(base, on_pause_end, http),
        .incidents = incidents,
        .handler = handler,
        .context = context,
    };
    TAILQ_INIT(&http->peers);
    TAILQ_INIT(&http->turns);
    LIST_INSERT_HEAD(&all_servers, http, link);
    if (!http->server || !http->pause_end || !http->next_turn)
        return NULL;

    http->listener =
        evconnlistener_new(base, NULL, NULL, LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC, 0, fd);
    if (!http->listener)
        return NULL;
    take_fd(&owned);
    if (!evhttp_bind_listener(http->server, http->listener)) {
        evconnlistener_free(http->listener);
        return NULL;
    }

    evconnlistener_set_error_cb(http->listener, on_accept_error);
    evhttp_set_bevcb(http->server, on_accept, http);
    evhttp_set_gencb(http->server, peer_on_request, http);
    evhttp_set_allowed_methods(http->server, UINT16_MAX);
    evhttp_set_max_headers_size(http->server, policy->headers_size_max);
    evhttp_set_max_body_size(http->server, policy->body_size_max);
    return TAKE(http);
}

void http_free(struct http *http)
{
    if (http->server)
        evhttp_free(http->server);
    while (!TAILQ_EMPTY(&http->peers))
        peer_free(TAILQ_FIRST(&http->peers));
    event_freep(&http->pause_end);
    event_freep(&http->next_turn);
    LIST_REMOVE(http, link);
    free(http);
}

int http_socket(const struct http *http)
{
    return evconnlistener_get_fd(http->listener);
}

void http_close_streams(struct http *http)
{
    for (struct http_peer *peer = TAILQ_FIRST(&http->peers), *next; peer; peer = next) {
        next = TAILQ_NEXT(peer, link);
        if (peer->stream && peer->stream->endless)
            peer_close(peer);
    }
}

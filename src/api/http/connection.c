#include "api/http/connection.h"

#include <event2/bufferevent.h>
#include <sys/param.h>

#include "api/http/input.h"
#include "api/http/reply.h"
#include "net/socket.h"
#include "util/events.h"

enum {
    REST_MIN_USEC = 1000, /* shorter rests add up first, as a timer is no finer */
};

static void touch(struct http_peer *peer)
{
    peer->last_active = clock_now();
    TAILQ_REMOVE(&peer->http->peers, peer, link);
    TAILQ_INSERT_TAIL(&peer->http->peers, peer, link);
}

/* One peer a round of the event loop, so that a Modbus request waits for one at most. */
static void plan_turn(struct http *http)
{
    usec_t rest = usec_until(http->rested, clock_now());
    struct timeval delay = usec_to_timeval(rest >= REST_MIN_USEC ? rest : 0);

    if (!TAILQ_EMPTY(&http->turns) && !evtimer_pending(http->next_turn, NULL))
        evtimer_add(http->next_turn, &delay);
}

void peer_want_turn(struct http_peer *peer)
{
    if (peer->wants_turn)
        return;
    peer->wants_turn = true;
    TAILQ_INSERT_TAIL(&peer->http->turns, peer, turn_link);
    plan_turn(peer->http);
}

static void leave_turns(struct http_peer *peer)
{
    if (peer->wants_turn)
        TAILQ_REMOVE(&peer->http->turns, peer, turn_link);
    peer->wants_turn = false;
}

static void release_stream(struct http_peer *peer)
{
    struct http_stream *stream = TAKE(peer->stream);

    peer->piece_in_flight = false;
    if (stream)
        stream->release(stream);
}

void peer_free(struct http_peer *peer)
{
    TAILQ_REMOVE(&peer->http->peers, peer, link);
    peer->http->n_peers--;
    release_stream(peer);
    leave_turns(peer);
    input_stop(peer);
    event_free(peer->follow_up);
    bufferevent_decref(peer->socket);
    free(peer);
}

void peer_close(struct http_peer *peer)
{
    peer->is_receiving = false;
    if (peer->connection)
        evhttp_connection_free(peer->connection);
    else
        peer_free(peer);
}

static void on_close(struct evhttp_connection *connection, void *context)
{
    struct http_peer *peer = context;

    /* When the reader goes, evhttp leaves an unfinished request to us. Otherwise it frees it. */
    if ((peer->stream || peer->is_unhandled) && !evhttp_request_get_connection(peer->request))
        evhttp_request_free(peer->request);

    release_stream(peer);
    leave_turns(peer);
    event_del(peer->follow_up);
    peer->connection = NULL;
    peer->is_unhandled = false;
    touch(peer);
    if (!peer->is_receiving || !input_linger(peer))
        peer_free(peer);
}

/* libevent 2.1 announces no new connection, but makes it the argument of its socket's callbacks. */
static void adopt(struct http_peer *peer)
{
    void *connection = NULL;

    bufferevent_getcb(peer->socket, NULL, NULL, NULL, &connection);
    peer->connection = connection;
    if (connection)
        evhttp_connection_set_closecb(connection, on_close, peer);
    else
        peer_free(peer);
}

void peer_follow_up(evutil_socket_t fd, short events, void *context)
{
    struct http_peer *peer = context;

    if (peer->connection)
        input_pause_for_reply(peer);
    else
        adopt(peer);
}

static void on_piece_sent(struct evhttp_connection *connection, void *context);

static void send_whole(struct http_peer *peer, const struct buffer *body)
{
    release_stream(peer);
    if (body->failed)
        evhttp_send_error(peer->request, HTTP_SERVUNAVAIL, NULL);
    else
        http_reply(peer->request, HTTP_OK, peer->content_type, buffer_text(body), body->length);
}

static void send_chunk(struct http_peer *peer, const struct buffer *piece, bool more)
{
    CLEANUP(evbuffer_freep) struct evbuffer *chunk = evbuffer_new();

    if (!chunk || piece->failed || evbuffer_add(chunk, buffer_text(piece), piece->length) < 0) {
        peer_close(peer);
        return;
    }

    if (peer->content_type)
        reply_start(peer->request, TAKE(peer->content_type));
    peer->piece_in_flight = piece->length > 0;
    evhttp_send_reply_chunk_with_cb(peer->request, chunk, on_piece_sent, peer);
    if (!more || !reply_has_body(peer->request)) {
        release_stream(peer);
        evhttp_send_reply_end(peer->request);
    }
}

static void send_piece(struct http_peer *peer)
{
    CLEANUP(buffer_clear) struct buffer piece = { 0 };
    bool more = peer->stream->fill(peer->stream, &piece);

    if (peer->content_type && (!more || piece.failed))
        send_whole(peer, &piece);
    else
        send_chunk(peer, &piece, more);
}

static void on_piece_sent(struct evhttp_connection *connection, void *context)
{
    struct http_peer *peer = context;

    touch(peer);
    peer->piece_in_flight = false;
    if (peer->stream)
        peer_want_turn(peer);
}

static void take_turn(struct http_peer *peer)
{
    leave_turns(peer);
    if (peer->is_unhandled) {
        peer->is_unhandled = false;
        touch(peer);
        peer->http->handler(peer->http->context, peer->request);
    } else if (peer->stream && peer->stream->fill && !peer->piece_in_flight) {
        send_piece(peer);
    } else if (peer->stream && peer->stream->proceed) {
        peer->stream->proceed(peer->stream);
    } else if (peer->is_unparsed) {
        input_parse(peer);
    }
}

void peer_on_turn(evutil_socket_t fd, short events, void *context)
{
    struct http *http = context;
    usec_t start = clock_now();

    if (!TAILQ_EMPTY(&http->turns))
        take_turn(TAILQ_FIRST(&http->turns));
    if (http->policy->yields)
        http->rested = MAX(http->rested, start) + 2 * (clock_now() - start);
    evtimer_del(http->next_turn);
    plan_turn(http);
}

void http_stream_wake(struct http_stream *stream)
{
    if (!stream->peer->piece_in_flight)
        peer_want_turn(stream->peer);
}

static struct http_peer *find_peer(struct http *http, struct evhttp_request *request)
{
    struct http_peer *peer;

    TAILQ_FOREACH(peer, &http->peers, link) {
        if (peer->connection == evhttp_request_get_connection(request))
            break;
    }
    return peer;
}

void http_defer(struct http *http, struct evhttp_request *request, struct http_stream *stream)
{
    stream->peer = find_peer(http, request);
    stream->peer->stream = stream;
    stream->peer->request = request;
}

bool http_has_hung_up(const struct http_stream *stream)
{
    return socket_has_hung_up(bufferevent_getfd(stream->peer->socket));
}

void http_resume(struct http_stream *stream)
{
    stream->peer->stream = NULL;
    touch(stream->peer);
}

void http_stream_start(struct http *http, struct evhttp_request *request, const char *content_type,
                       struct http_stream *stream)
{
    http_defer(http, request, stream);
    stream->peer->content_type = content_type;
    evhttp_add_header(evhttp_request_get_output_headers(request), "Cache-Control", "no-store");
    http_stream_wake(stream);
}

void peer_on_request(struct evhttp_request *request, void *context)
{
    struct http *http = context;
    struct http_peer *peer = find_peer(http, request);

    if (!peer) {
        evhttp_send_error(request, HTTP_SERVUNAVAIL, NULL); /* memory ran out as it connected */
        return;
    }
    touch(peer);
    peer->request = request;
    peer->is_receiving = evbuffer_get_length(bufferevent_get_input(peer->socket)) > 0;
    peer->is_unparsed = false;
    peer->is_unhandled = true;
    peer_want_turn(peer);
}

#include "api/http/connection.h"

#include "api/http/reply.h"

enum {
    WRITE_SIZE_MAX = 256 * 1024,
};

void http_connection_touch(struct http_connection *connection)
{
    connection->last_active = clock_now();
    TAILQ_REMOVE(&connection->table->list, connection, link);
    TAILQ_INSERT_TAIL(&connection->table->list, connection, link);
}

void http_connection_set_stream(struct http_connection *connection, struct http_stream *stream)
{
    connection->stream = stream;
    connection->input.is_discarded = stream && stream->endless;
}

static void release_stream(struct http_connection *connection)
{
    struct http_stream *stream = connection->stream;

    http_connection_set_stream(connection, NULL);
    connection->piece_in_flight = false;
    if (stream)
        stream->release(stream);
}

void http_connection_free(struct http_connection *connection)
{
    TAILQ_REMOVE(&connection->table->list, connection, link);
    connection->table->count--;
    release_stream(connection);
    http_turn_cancel(&connection->turn);
    http_input_stop(&connection->input);
    http_linger_clear(&connection->linger);
    event_free(connection->follow_up);
    bufferevent_decref(connection->socket);
    free(connection);
}

void http_connection_close(struct http_connection *connection)
{
    connection->input.is_receiving = false;
    if (connection->evhttp)
        evhttp_connection_free(connection->evhttp);
    else
        http_connection_free(connection);
}

static void on_linger_end(struct http_linger *linger)
{
    http_connection_free(CONTAINER_OF(linger, struct http_connection, linger));
}

static void on_close(struct evhttp_connection *evhttp, void *context)
{
    struct http_connection *connection = context;

    /* When the reader goes, evhttp leaves an unfinished request to us. Otherwise it frees it. */
    if ((connection->stream || connection->is_unhandled) &&
        !evhttp_request_get_connection(connection->request))
        evhttp_request_free(connection->request);

    release_stream(connection);
    http_turn_cancel(&connection->turn);
    event_del(connection->follow_up);
    connection->evhttp = NULL;
    connection->is_unhandled = false;
    http_connection_touch(connection);
    if (!connection->input.is_receiving ||
        !http_linger_start(&connection->linger, bufferevent_get_base(connection->socket),
                           bufferevent_getfd(connection->socket), on_linger_end))
        http_connection_free(connection);
}

/* libevent 2.1 announces no new connection, but makes it the argument of its socket's callbacks. */
static void adopt(struct http_connection *connection)
{
    void *evhttp = NULL;

    bufferevent_getcb(connection->socket, NULL, NULL, NULL, &evhttp);
    connection->evhttp = evhttp;
    if (evhttp)
        evhttp_connection_set_closecb(evhttp, on_close, connection);
    else
        http_connection_free(connection);
}

static void on_follow_up(evutil_socket_t fd, short events, void *context)
{
    struct http_connection *connection = context;

    if (connection->evhttp)
        http_input_pause_for_reply(&connection->input);
    else
        adopt(connection);
}

static void on_piece_sent(struct evhttp_connection *evhttp, void *context);

static void send_whole(struct http_connection *connection, const struct buffer *body)
{
    release_stream(connection);
    if (body->failed)
        evhttp_send_error(connection->request, HTTP_SERVUNAVAIL, NULL);
    else
        http_reply(connection->request, HTTP_OK, connection->content_type, buffer_text(body),
                   body->length);
}

static void send_chunk(struct http_connection *connection, const struct buffer *piece, bool more)
{
    CLEANUP(evbuffer_freep) struct evbuffer *chunk = evbuffer_new();

    if (!chunk || piece->failed || evbuffer_add(chunk, buffer_text(piece), piece->length) < 0) {
        http_connection_close(connection);
        return;
    }

    if (connection->content_type)
        http_reply_start(connection->request, TAKE(connection->content_type));
    connection->piece_in_flight = piece->length > 0;
    evhttp_send_reply_chunk_with_cb(connection->request, chunk, on_piece_sent, connection);
    if (!more || !http_reply_has_body(connection->request)) {
        release_stream(connection);
        evhttp_send_reply_end(connection->request);
    }
}

static void send_piece(struct http_connection *connection)
{
    CLEANUP(buffer_clear) struct buffer piece = { 0 };
    bool more = connection->stream->fill(connection->stream, &piece);

    if (connection->content_type && (!more || piece.failed))
        send_whole(connection, &piece);
    else
        send_chunk(connection, &piece, more);
}

static void on_piece_sent(struct evhttp_connection *evhttp, void *context)
{
    struct http_connection *connection = context;

    http_connection_touch(connection);
    connection->piece_in_flight = false;
    if (connection->stream)
        http_turn_request(&connection->turn);
}

static void on_turn(struct http_turn *turn)
{
    struct http_connection *connection = CONTAINER_OF(turn, struct http_connection, turn);

    if (connection->is_unhandled) {
        connection->is_unhandled = false;
        http_connection_touch(connection);
        connection->table->handler(connection->table->context, connection->request);
    } else if (connection->stream && connection->stream->fill && !connection->piece_in_flight) {
        send_piece(connection);
    } else if (connection->stream && connection->stream->proceed) {
        connection->stream->proceed(connection->stream);
    } else if (connection->input.is_unparsed) {
        http_input_parse_or_close(&connection->input, connection->evhttp,
                                  connection->table->input_size_max);
    }
}

struct http_connection *http_connection_find(struct http_connection_table *table,
                                             struct evhttp_request *request)
{
    struct http_connection *connection;

    TAILQ_FOREACH(connection, &table->list, link) {
        if (connection->evhttp == evhttp_request_get_connection(request))
            break;
    }
    return connection;
}

void http_connection_queue_request(struct http_connection *connection,
                                   struct evhttp_request *request)
{
    http_connection_touch(connection);
    connection->request = request;
    connection->input.is_receiving =
        evbuffer_get_length(bufferevent_get_input(connection->socket)) > 0;
    connection->input.is_unparsed = false;
    connection->is_unhandled = true;
    http_turn_request(&connection->turn);
}

struct http_connection *http_connection_new(struct http_connection_table *table,
                                            struct event_base *base)
{
    CLEANUP(freep) struct http_connection *connection = calloc(1, sizeof(*connection));
    CLEANUP(event_freep) struct event *follow_up = event_new(base, -1, 0, on_follow_up, connection);
    struct bufferevent *socket =
        connection && follow_up ? bufferevent_socket_new(base, -1, 0) : NULL;

    if (!socket)
        return NULL;

    *connection = (struct http_connection){
        .table = table,
        .socket = socket,
        .last_active = clock_now(),
        .turn = { .scheduler = &table->scheduler, .run = on_turn },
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
    TAILQ_INSERT_TAIL(&table->list, connection, link);
    table->count++;
    return TAKE(connection);
}

#include "api/events/stream.h"

#include "util/events.h"

enum {
    PIECE_SIZE = 32 * 1024, /* about a millisecond's work */
    KEEPALIVE_SECONDS = 15, /* proxies end a stream that is quiet, nginx after 60 */
};

/* What comes before each record in the queue. */
struct record_header {
    uint16_t size;
    uint16_t n_events;
};

static void append_event(struct buffer *piece, const char *name, struct json_object *json)
{
    json_set_text(json, "event", name);
    buffer_append_text(piece, "event: ");
    buffer_append_text(piece, name);
    buffer_append_text(piece, "\ndata: ");
    json_append(piece, json);
    buffer_append_text(piece, "\n\n");
    piece->failed |= !json;
}

static bool has_room(const struct buffer *piece)
{
    return piece->length < PIECE_SIZE && !piece->failed;
}

/* The first record stays in the queue until all of its events are rendered. */
static void append_record(struct event_stream *stream, struct buffer *piece)
{
    const struct map *map = stream->n_old > 0 ? stream->old_map : stream->api->map;
    _Alignas(max_align_t) uint8_t record[EVENT_RECORD_SIZE_MAX];
    struct evbuffer_ptr start;
    struct record_header header;

    evbuffer_copyout(stream->queue, &header, sizeof(header));
    evbuffer_ptr_set(stream->queue, &start, sizeof(header), EVBUFFER_PTR_SET);
    evbuffer_copyout_from(stream->queue, &start, record, header.size);

    for (; stream->n_rendered < header.n_events && has_room(piece); stream->n_rendered++) {
        JSON json = json_object_new_object();

        append_event(piece, stream->class->render(map, record, stream->n_rendered, json), json);
        stream->n_queued--;
        if (stream->n_old > 0 && --stream->n_old == 0)
            map_unref(TAKE(stream->old_map));
    }
    if (stream->n_rendered == header.n_events) {
        evbuffer_drain(stream->queue, sizeof(header) + header.size);
        stream->n_rendered = 0;
    }
}

static void append_reload(struct event_stream *stream, struct buffer *piece)
{
    JSON json = json_object_new_object();

    append_event(piece, "reload", json);
    stream->is_reload_due = false;
}

static bool fill(struct http_stream *reply, struct buffer *piece)
{
    struct event_stream *stream = CONTAINER_OF(reply, struct event_stream, reply);

    if (stream->comment)
        buffer_format(piece, ": %s\n\n", TAKE(stream->comment));

    while (has_room(piece)) {
        if (stream->is_reload_due && stream->n_old == 0)
            append_reload(stream, piece);
        if (stream->n_queued == 0)
            break;
        append_record(stream, piece);
    }

    if (stream->n_queued == 0 && stream->n_lost > 0) {
        JSON json = json_object_new_object();
        json_set_count(json, "count", stream->n_lost);
        append_event(piece, "lost", json);
        stream->n_lost = 0;
    }
    return true;
}

static void on_keepalive(evutil_socket_t fd, short events, void *context)
{
    struct event_stream *stream = context;

    if (!stream->comment)
        stream->comment = "keep-alive";
    http_stream_wake(&stream->reply);
}

static void event_stream_free(struct event_stream *stream)
{
    if (stream->old_map)
        map_unref(stream->old_map);
    event_freep(&stream->keepalive);
    evbuffer_freep(&stream->queue);
    stream->class->free(stream);
}

static void release(struct http_stream *reply)
{
    struct event_stream *stream = CONTAINER_OF(reply, struct event_stream, reply);

    LIST_REMOVE(stream, link);
    event_stream_free(stream);
}

/* With NULL, it counts the streams of both listeners. */
static size_t count_on_listener(const struct event_streams *list, const struct http_server *http)
{
    const struct event_stream *stream;
    size_t count = 0;

    LIST_FOREACH(stream, list, link)
        count += !http || stream->http == http;
    return count;
}

bool event_stream_start_or_free(struct event_stream *stream, const struct event_stream_class *class,
                                struct event_streams *list, struct api_request *request)
{
    struct api *api = request->api;
    size_t limit = request->http == api->control ? CONTROL_STREAMS_MAX : TCP_STREAMS_MAX;
    bool room = count_on_listener(&api->watchers, request->http) +
                    count_on_listener(&api->tracers, request->http) <
                limit;

    *stream = (struct event_stream){
        .reply = { .fill = fill, .release = release, .endless = true },
        .class = class,
        .api = api,
        .http = request->http,
        .queue = evbuffer_new(),
        .keepalive = event_new(api->server->pool.base, -1, EV_PERSIST, on_keepalive, stream),
        .comment = "listening", /* tells the reader that it is missing nothing from here */
    };
    if (room && stream->queue && stream->keepalive &&
        event_add(stream->keepalive, &(struct timeval){ .tv_sec = KEEPALIVE_SECONDS }) == 0) {
        LIST_INSERT_HEAD(list, stream, link);
        http_stream_start(request->http, request->evhttp, "text/event-stream", &stream->reply);
        return true;
    }

    event_stream_free(stream);
    if (room)
        return api_request_fail_memory(request);
    return api_request_fail(request, HTTP_SERVUNAVAIL,
                            "%zu watches and traces are open, which is the limit", limit);
}

void event_stream_put(struct event_stream *stream, const void *record, size_t size,
                      uint16_t n_events)
{
    struct record_header header = { .size = (uint16_t)size, .n_events = n_events };
    size_t needed = sizeof(header) + size;

    if (event_stream_skip(stream, n_events))
        return;
    if (stream->n_queued >= EVENT_QUEUE_LENGTH_MAX ||
        evbuffer_get_length(stream->queue) + needed > EVENT_QUEUE_SIZE_MAX ||
        evbuffer_expand(stream->queue, needed) < 0) {
        stream->n_lost = n_events;
    } else {
        evbuffer_add(stream->queue, &header, sizeof(header));
        evbuffer_add(stream->queue, record, size);
        stream->n_queued += n_events;
    }
    http_stream_wake(&stream->reply);
}

void event_stream_change_map(struct event_stream *stream, struct map *old)
{
    /* A reader that is a whole reload behind must not keep yet another map alive. */
    if (stream->old_map) {
        map_unref(TAKE(stream->old_map));
        evbuffer_drain(stream->queue, evbuffer_get_length(stream->queue));
        stream->n_lost += stream->n_queued;
        stream->n_queued = stream->n_rendered = 0;
    }

    stream->n_old = stream->n_queued;
    stream->old_map = stream->n_old > 0 ? map_ref(old) : NULL;
    stream->is_reload_due = true;
    stream->class->resolve(stream);
    http_stream_wake(&stream->reply);
}

size_t event_streams_count(const struct event_streams *list)
{
    return count_on_listener(list, NULL);
}

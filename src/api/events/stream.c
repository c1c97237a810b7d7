#include "api/events/stream.h"

#include "util/events.h"

enum {
    PIECE_SIZE = 32 * 1024, /* about a millisecond's work */
    KEEPALIVE_SECONDS = 15, /* proxies end a stream that is quiet, nginx after 60 */
};

/* What comes before each record in the queue. */
struct prefix {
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

/* The first record stays in the queue until all of its events are told. */
static void append_record(struct feed *feed, struct buffer *piece)
{
    const struct map *map = feed->n_old > 0 ? feed->old_map : feed->api->map;
    _Alignas(max_align_t) uint8_t record[FEED_RECORD_SIZE_MAX];
    struct evbuffer_ptr start;
    struct prefix prefix;

    evbuffer_copyout(feed->queue, &prefix, sizeof(prefix));
    evbuffer_ptr_set(feed->queue, &start, sizeof(prefix), EVBUFFER_PTR_SET);
    evbuffer_copyout_from(feed->queue, &start, record, prefix.size);

    for (; feed->n_told < prefix.n_events && has_room(piece); feed->n_told++) {
        JSON json = json_object_new_object();

        append_event(piece, feed->class->render(map, record, feed->n_told, json), json);
        feed->n_queued--;
        if (feed->n_old > 0 && --feed->n_old == 0)
            map_give_back(TAKE(feed->old_map));
    }
    if (feed->n_told == prefix.n_events) {
        evbuffer_drain(feed->queue, sizeof(prefix) + prefix.size);
        feed->n_told = 0;
    }
}

static void append_reload(struct feed *feed, struct buffer *piece)
{
    JSON json = json_object_new_object();

    append_event(piece, "reload", json);
    feed->reload_untold = false;
}

static bool fill(struct http_stream *stream, struct buffer *piece)
{
    struct feed *feed = CONTAINER_OF(stream, struct feed, stream);

    if (feed->comment)
        buffer_format(piece, ": %s\n\n", TAKE(feed->comment));

    while (has_room(piece)) {
        if (feed->reload_untold && feed->n_old == 0)
            append_reload(feed, piece);
        if (feed->n_queued == 0)
            break;
        append_record(feed, piece);
    }

    if (feed->n_queued == 0 && feed->n_lost > 0) {
        JSON json = json_object_new_object();
        json_set_count(json, "count", feed->n_lost);
        append_event(piece, "lost", json);
        feed->n_lost = 0;
    }
    return true;
}

static void on_keepalive(evutil_socket_t fd, short events, void *context)
{
    struct feed *feed = context;

    if (!feed->comment)
        feed->comment = "keep-alive";
    http_stream_wake(&feed->stream);
}

static void feed_free(struct feed *feed)
{
    if (feed->old_map)
        map_give_back(feed->old_map);
    event_freep(&feed->keepalive);
    evbuffer_freep(&feed->queue);
    feed->class->free(feed);
}

static void release(struct http_stream *stream)
{
    struct feed *feed = CONTAINER_OF(stream, struct feed, stream);

    LIST_REMOVE(feed, link);
    feed_free(feed);
}

/* With NULL, by either listener. */
static size_t count_by(const struct feeds *list, const struct http_server *http)
{
    const struct feed *feed;
    size_t count = 0;

    LIST_FOREACH(feed, list, link)
        count += !http || feed->http == http;
    return count;
}

bool feed_start(struct feed *feed, const struct feed_class *class, struct feeds *list,
                struct call *call)
{
    struct api *api = call->api;
    size_t limit = call->http == api->control ? CONTROL_FEEDS_MAX : SITE_FEEDS_MAX;
    bool room = count_by(&api->watchers, call->http) + count_by(&api->tracers, call->http) < limit;

    *feed = (struct feed){
        .stream = { .fill = fill, .release = release, .endless = true },
        .class = class,
        .api = api,
        .http = call->http,
        .queue = evbuffer_new(),
        .keepalive = event_new(api->server->pool.base, -1, EV_PERSIST, on_keepalive, feed),
        .comment = "listening", /* tells the reader that it is missing nothing from here */
    };
    if (room && feed->queue && feed->keepalive &&
        event_add(feed->keepalive, &(struct timeval){ .tv_sec = KEEPALIVE_SECONDS }) == 0) {
        LIST_INSERT_HEAD(list, feed, link);
        http_stream_start(call->http, call->request, "text/event-stream", &feed->stream);
        return true;
    }

    feed_free(feed);
    if (room)
        return call_fail_memory(call);
    return call_fail(call, HTTP_SERVUNAVAIL, "%zu watches and traces are open, which is the limit",
                     limit);
}

void feed_put(struct feed *feed, const void *record, size_t size, uint16_t n_events)
{
    struct prefix prefix = { .size = (uint16_t)size, .n_events = n_events };
    size_t needed = sizeof(prefix) + size;

    if (feed_skip(feed, n_events))
        return;
    if (feed->n_queued >= FEED_QUEUE_EVENTS_MAX ||
        evbuffer_get_length(feed->queue) + needed > FEED_QUEUE_SIZE_MAX ||
        evbuffer_expand(feed->queue, needed) < 0) {
        feed->n_lost = n_events;
    } else {
        evbuffer_add(feed->queue, &prefix, sizeof(prefix));
        evbuffer_add(feed->queue, record, size);
        feed->n_queued += n_events;
    }
    http_stream_wake(&feed->stream);
}

void feed_change_map(struct feed *feed, struct map *old)
{
    /* A reader that is a whole reload behind must not keep yet another map alive. */
    if (feed->old_map) {
        map_give_back(TAKE(feed->old_map));
        evbuffer_drain(feed->queue, evbuffer_get_length(feed->queue));
        feed->n_lost += feed->n_queued;
        feed->n_queued = feed->n_told = 0;
    }

    feed->n_old = feed->n_queued;
    feed->old_map = feed->n_old > 0 ? map_borrow(old) : NULL;
    feed->reload_untold = true;
    feed->class->resolve(feed);
    http_stream_wake(&feed->stream);
}

size_t feeds_count(const struct feeds *list)
{
    return count_by(list, NULL);
}

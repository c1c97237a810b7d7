/*
 * A stream of server-sent events to one reader. Records are queued as they happen, which is cheap,
 * and turned into JSON only as fast as the reader takes them. A record stands for one event or a
 * run of them. When the queue is full events are counted instead, and once it has drained the
 * reader gets a "lost" event with that count.
 */
#pragma once

#include "api/request.h"

enum {
    CONTROL_STREAMS_MAX = 32,
    TCP_STREAMS_MAX = 16,
    EVENT_QUEUE_SIZE_MAX = 2 * 1024 * 1024,
    EVENT_QUEUE_LENGTH_MAX = 32 * 1024, /* events; the last record may go past it */
    EVENT_RECORD_SIZE_MAX = 17 * 1024,
};

struct event_stream_class {
    /* Fills `json` with one of a record's events, and returns its name. */
    const char *(*render)(const struct map *map, const void *record, uint32_t index,
                          struct json_object *json);

    /* Looks up what the stream's filter names, in the API's new map. */
    void (*resolve)(struct event_stream *stream);

    /* Frees what the stream is embedded in. */
    void (*free)(struct event_stream *stream);
};

struct event_stream {
    LIST_ENTRY(event_stream) link;
    struct http_stream reply;
    const struct event_stream_class *class;
    struct api *api;
    const struct http_server *http;
    struct evbuffer *queue;
    size_t n_queued;     /* events */
    uint32_t n_rendered; /* of the first record */
    uint64_t n_lost;
    struct event *keepalive;
    const char *comment; /* that is due, or NULL */

    bool is_reload_due;
    struct map *old_map; /* a reference, while the first `n_old` events need it */
    size_t n_old;
};

/* Answers the request. The stream frees itself when its reader goes, or at once on failure. */
bool event_stream_start_or_free(struct event_stream *stream, const struct event_stream_class *class,
                                struct event_streams *list, struct api_request *request);

void event_stream_put(struct event_stream *stream, const void *record, size_t size,
                      uint16_t n_events);

/*
 * Counts the events as lost if earlier ones are, and then returns true. Nothing is queued behind a
 * loss, so that the notice of it comes in its right place.
 */
static inline bool event_stream_skip(struct event_stream *stream, uint32_t n_events)
{
    if (stream->n_lost > 0)
        stream->n_lost += n_events;
    return stream->n_lost > 0;
}

/* The reader gets a "reload" event after the records that are queued. */
void event_stream_change_map(struct event_stream *stream, struct map *old);

size_t event_streams_count(const struct event_streams *list);

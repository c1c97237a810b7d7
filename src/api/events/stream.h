/*
 * One reader of server-sent events. Records are queued as they happen, which is cheap, and turned
 * into JSON only as fast as the reader takes them. A record stands for one event or a run of them.
 * When the queue is full they are counted instead, and once it has drained the reader gets a "lost"
 * event with that count.
 */
#pragma once

#include "api/request.h"

enum {
    CONTROL_FEEDS_MAX = 32,
    SITE_FEEDS_MAX = 16,
    FEED_QUEUE_SIZE_MAX = 2 * 1024 * 1024,
    FEED_QUEUE_EVENTS_MAX = 32 * 1024, /* a record that passes this is the last */
    FEED_RECORD_SIZE_MAX = 17 * 1024,
};

struct feed_class {
    /* Fills `json` with one of a record's events, and returns its name. */
    const char *(*render)(const struct map *map, const void *record, uint32_t index,
                          struct json_object *json);
    void (*resolve)(struct feed *feed); /* finds what its filter names in the API's new map */
    void (*free)(struct feed *feed);    /* of what it is embedded in */
};

struct feed {
    LIST_ENTRY(feed) link;
    struct http_stream stream;
    const struct feed_class *class;
    struct api *api;
    const struct http_server *http;
    struct evbuffer *queue;
    size_t n_queued; /* events */
    uint32_t n_told; /* of the first record */
    uint64_t n_lost;
    struct event *keepalive;
    const char *comment; /* that is due, or NULL */

    bool reload_untold;
    struct map *old_map; /* borrowed while the first `n_old` events refer to it */
    size_t n_old;
};

/* Answers the call, and takes over the feed even when it fails. */
bool feed_start(struct feed *feed, const struct feed_class *class, struct feeds *list,
                struct call *call);

void feed_put(struct feed *feed, const void *record, size_t size, uint16_t n_events);

/*
 * Counts the events as lost if earlier ones are, and then returns true. Nothing is queued behind a
 * loss, so that the notice of it comes in its right place.
 */
static inline bool feed_skip(struct feed *feed, uint32_t n_events)
{
    if (feed->n_lost > 0)
        feed->n_lost += n_events;
    return feed->n_lost > 0;
}

/* The reader gets a "reload" event after the records that are queued. */
void feed_change_map(struct feed *feed, struct map *old);

size_t feeds_count(const struct feeds *list);

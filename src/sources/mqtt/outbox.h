/*
 * Writes on their way to the broker. Each waits with its value until the queue is full. After that
 * a point is queued once, and sent with its latest value: values are skipped, but never the last.
 */
#pragma once

#include "map/map.h"
#include "sources/mqtt/status.h"
#include "util/buffer.h"
#include "util/events.h"

struct outbox {
    struct map_observer observer;
    struct map *map;                  /* NULL while it is closed */
    struct publication *publications; /* by the index of their point */
    struct map *old_map;              /* a reference, while the first `n_old` records need it */
    struct publication *old_publications;
    size_t n_old;
    size_t n_queued;
    bool confirms_set; /* a value that came by /set is published too */
    struct evbuffer *queue;
    struct broker_status *status;
    void (*on_queued)(struct outbox *outbox);
};

/*
 * Fill in the last four first. Opening queues the present value of every point, after what an
 * earlier map left. If memory has run out it returns false, and is closed.
 */
bool outbox_open(struct outbox *outbox, struct map *map);
void outbox_close(struct outbox *outbox);

struct outgoing_message {
    struct buffer topic;
    struct buffer payload;
    bool retain;
};

/* Returns false if nothing is waiting. */
bool outbox_next(struct outbox *outbox, const char *prefix, struct outgoing_message *outgoing);
void outgoing_message_clear(struct outgoing_message *outgoing);

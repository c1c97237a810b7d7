/*
 * Writes on their way to their points' command topics. Unlike a value in the outbox, a command is
 * never skipped or repeated. While the queue is closed or full, the map refuses such writes.
 */
#pragma once

#include "map/map.h"
#include "sources/mqtt/status.h"
#include "util/buffer.h"
#include "util/log_limiter.h"

/* It holds only text, so a reload leaves it alone. */
struct command {
    STAILQ_ENTRY(command) link;
    const char *payload;
    size_t length;
    char topic[];
};

struct command_queue {
    struct map_observer observer;
    struct map *map; /* NULL while it is closed, or if no point has a command topic */
    STAILQ_HEAD(, command) commands;
    size_t size; /* of those, in bytes */

    /* The points that the atomic change under way has written so far. */
    struct point **written;
    size_t n_written;
    bool *is_written; /* by the index of their point */

    struct broker_status *status;
    struct log_limiter *log_limiter;
    void (*on_queued)(struct command_queue *queue);
};

/* Fill in the last three first. It starts closed. */
void command_queue_init(struct command_queue *queue);

/* Opens it, or moves it to a new map. If memory has run out it returns false, and is closed. */
bool command_queue_follow(struct command_queue *queue, struct map *map);

/* What still waits is lost. */
void command_queue_clear(struct command_queue *queue);

/* The oldest, or NULL. */
static inline const struct command *command_queue_first(const struct command_queue *queue)
{
    return STAILQ_FIRST(&queue->commands);
}

/* Frees the oldest. It has been sent, unless there is an `error` to log. */
void command_queue_finish_first(struct command_queue *queue, const char *error);

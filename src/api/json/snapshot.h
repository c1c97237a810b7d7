/* A point, element or cell as it was at one moment, to be turned into JSON a piece at a time. */
#pragma once

#include "map/map.h"
#include "util/buffer.h"

struct snapshot {
    const struct map *map; /* which must be kept meanwhile */
    struct target target;
    usec_t time;
    uint8_t *cells; /* a copy */
    bool stale;
    uint32_t stale_index; /* the first element that is */
    struct stale_cause cause;
    struct origin last_write;

    /* How far its text has come. */
    bool begun;
    int member;
    uint32_t element;
};

/* Returns false if memory has run out. */
bool snapshot_take(struct snapshot *snapshot, const struct map *map, struct target target,
                   usec_t now);
void snapshot_clear(struct snapshot *snapshot);

/* About how many values its text has, as a measure of the work. */
size_t snapshot_weight(struct target target);

/*
 * Appends more of its text, and takes the weight of that from `budget`. Returns true once the text
 * is complete, and false when the budget ran out before.
 */
bool snapshot_append(struct snapshot *snapshot, struct buffer *text, long *budget);

/*
 * Local writes that take effect together or not at all. They may set any point that has no formula,
 * within its limits.
 */
#pragma once

#include "map/write/commit_queue.h"

/* All-zero is empty. It has a few large blocks of memory, as many small ones take long to free. */
struct batch {
    struct buffer slots;  /* in the order of first touch */
    struct buffer cells;  /* of all slots */
    struct buffer edited; /* a bool for each byte of those */

    struct buffer elements; /* that have been touched */
    uint32_t *chains;       /* a hash table of those */
    size_t n_chains;
};

#define BATCH(name) CLEANUP(batch_clear) struct batch name = { 0 }
void batch_clear(struct batch *batch);

/*
 * Where the new value of an element or cell goes, for point_encode() before the next call. NULL if
 * memory has run out. The map may be written to between this and the commit.
 */
uint8_t *batch_stage(struct batch *batch, struct target target);

/*
 * Writes to the map, or to the commit queue if one is given. Nothing is written if raw cells have
 * put a number outside its limits or changed a computed point, if a command can't be sent, or if
 * the batch needs a commit queue and has none, which gives WRITE_ERROR_NEEDS_DISK. Nor are polled
 * points written: if all is well, that gives WRITE_ERROR_NEEDS_REMOTE.
 */
struct write_error batch_commit(struct batch *batch, struct map *map,
                                struct commit_queue *commit_queue, const struct origin *origin);

/* After WRITE_ERROR_NEEDS_REMOTE: the request that makes the batch's writes. */
void batch_make_transaction(const struct batch *batch, struct transaction *transaction);

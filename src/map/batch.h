/*
 * Local writes that take effect together or not at all. They may set any point, within its limits.
 */
#pragma once

#include <sys/queue.h>

#include "map/ledger.h"

struct slot;

struct batch {
    STAILQ_HEAD(, slot) slots; /* one for each element touched, in the order of first touch */
    void *tree;                /* the same, by their cells */
};

#define BATCH(name)                                                                                \
    CLEANUP(batch_clear) struct batch name = { .slots = STAILQ_HEAD_INITIALIZER((name).slots) }
void batch_clear(struct batch *batch);

/*
 * Where the new value of an element or cell goes, for point_encode(). NULL if memory has run out.
 */
uint8_t *batch_stage(struct batch *batch, struct target target);

/*
 * Writes to the map, or with a ledger there. Nothing is written if raw cells have put a number
 * outside its limits, or with REFUSAL_DEFERRED if it needs a ledger and has none.
 */
struct refusal batch_commit(struct batch *batch, struct map *map, struct ledger *ledger,
                            const struct origin *origin);

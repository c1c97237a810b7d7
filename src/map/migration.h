/* Moves live values from the points of an old map, or of an earlier process, into a new map. */
#pragma once

#include "map/map.h"
#include "util/buffer.h"
#include "util/notes.h"

struct pair {
    struct point *next;
    const struct point *old;
    bool is_reset;
};

/* All-zero is ready. */
struct migration {
    struct buffer pairs;    /* of struct pair */
    uint32_t *pair_numbers; /* by a new point's index; they count from 1, and 0 is none */
    struct buffer unpaired; /* pointers to the old points that are removed */
    struct buffer spare_bits;
    struct notes added;
    struct notes removed;
    struct notes reset;
    struct notes restored; /* unwritten points that a value from the disk has changed */
};

/*
 * Finds which points are the same: by device and name, else by device, table and address. It reads
 * no value, so another thread may be serving the old points. Returns 0 or -ENOMEM.
 */
int migration_match(struct migration *migration, struct map *map, const struct point *const *old,
                    size_t n_old);

/* Moves the values that have been written. */
void migration_apply(struct migration *migration, struct map *map, usec_t now);

/* After migration_apply(): the old point whose written value this point has kept, or NULL. */
const struct point *migration_find_old(const struct migration *migration, const struct point *next);

void migration_clear(struct migration *migration);

/* A reload of a map with one point, for the tests of migration and of what is then stored. */
#pragma once

#include "map/migration.h"
#include "state/stored_points.h"
#include "support.h"

/* A point of an old map that has been given the value 7, and its successor. */
struct reload {
    struct map *old_map;
    struct map *new_map;
    struct point *old;
    struct point *next;
    struct stored_points old_stored;
    struct stored_points next_stored;
    struct migration migration;
};

struct reload reload_of(const char *old_keys, enum origin_kind origin, const char *new_keys);
void reload_clear(struct reload *reload);
#define RELOAD CLEANUP(reload_clear) struct reload

/* Makes the new point look as if it had taken a value from the disk. */
void note_restored(struct reload *reload);

void migrate(struct reload *reload);

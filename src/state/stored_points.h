/* What the disk has of the retained points of one map, and what is yet to be stored. */
#pragma once

#include "map/migration.h"

/* What the next group of retained writes must do about a point. In the hand-over format. */
enum storage {
    STORAGE_CLEAN,
    STORAGE_SAVE,
    STORAGE_FORGET,
};

struct stored_point {
    enum storage storage;
    bool is_restored;    /* it took a value from the disk before its map came into use */
    bool sets_old_aside; /* its next value replaces a stored one that it could not take */
    char *former_key;    /* owned; what the disk still knows it by, if that has changed */
    double total;        /* of an integrating point: what the disk has, or was last sent */
    bool is_being_set;   /* likewise: the group has a write to it, which ends its remainder */
};

/* All-zero is for a map that retains nothing. */
struct stored_points {
    struct stored_point *all; /* by the index of their point */
    size_t count;
    struct point **marked; /* those whose `storage` is not STORAGE_CLEAN */
    size_t n_marked;
    struct point **integrating;
    size_t n_integrating;
};

/* Returns 0 or -ENOMEM. */
int stored_points_init(struct stored_points *points, const struct map *map);

/* For points that another process had, and that can't be marked. Returns 0 or -ENOMEM. */
int stored_points_copy(struct stored_points *points, const struct stored_point *all, size_t count);

void stored_points_clear(struct stored_points *points);

/* Of any point of the map, retained or not. */
struct stored_point stored_points_get(const struct stored_points *points,
                                      const struct point *point);

/* Has a retained point saved or forgotten with the next group. */
void stored_points_mark(struct stored_points *points, struct point *point, enum storage storage);

/* Marks the integrating points that have moved on. Their writes don't wait for the disk. */
void stored_points_mark_integrals(struct stored_points *points);

/*
 * Call after migration_apply(). Marks the points that the disk doesn't have as they now are, and
 * takes back a restored value that the old point had reset or replaced.
 */
void stored_points_migrate(struct stored_points *next, const struct stored_points *old,
                           struct migration *migration);

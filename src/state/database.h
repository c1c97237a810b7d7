/* The retained values on disk. One thread at a time may use a database. */
#pragma once

#include "state/stored_points.h"
#include "util/notes.h"

struct database;

/* Creates the folder and the file if need be. A file that it can't use is left as it is. */
struct database *database_open(const char *folder, struct phrase *error);
void database_free(struct database *database);
DEFINE_CLEANUP(struct database, database_free)

/*
 * Gives the map's retained points their stored values, and notes those that don't fit. It marks
 * each point that was found under a former key, or with fewer elements.
 */
bool database_restore(struct database *database, struct map *map, struct notes *set_aside,
                      struct stored_points *points, struct phrase *error);

/* A point's new value. Of the point, only what never changes is read. */
struct row {
    struct point *point;
    uint8_t *cells;   /* NULL to drop what is stored */
    double remainder; /* of an integrating point */
    enum from_source from_source;
    bool sets_old_aside;    /* the stored value did not fit, and moves to set_aside */
    const char *former_key; /* may be NULL */
};

/* One transaction, which is on the disk when this returns true. */
bool database_commit(struct database *database, const struct row *rows, size_t count,
                     struct phrase *error);

/* The bytes of a file that holds all that has been committed. All-zero is empty. */
struct database_copy {
    uint8_t *bytes;
    size_t size;
};

bool database_copy(struct database *database, struct database_copy *copy, struct phrase *error);
void database_copy_clear(struct database_copy *copy);

/*
 * Reads every row of a file that nobody uses. Returns how many, or -1 with what is wrong in
 * `fault`.
 */
int database_verify(const char *path, struct phrase *error);

/* Takes the commit queue's groups to the disk, one at a time, on a thread of its own. */
#pragma once

#include "map/write/commit_queue.h"
#include "state/database.h"
#include "util/events.h"
#include "util/histogram.h"
#include "util/notes.h"

struct store;

/* The database is opened when a map first has a retained point. `folder` must outlive the store. */
struct store *store_new(struct event_base *base, const char *folder);

/* Finishes the group that is on its way to the disk, if any, and starts no other. */
void store_stop(struct store *store);
void store_free(struct store *store);
DEFINE_CLEANUP(struct store, store_free)

struct commit_queue *store_commit_queue(struct store *store);
const struct histogram *store_commit_times(const struct store *store);

/* Fills a new map's retained points from the disk. */
struct restoration {
    struct map *map;
    bool succeeded;
    struct phrase error;
    struct notes set_aside;

    /* No group is under way during this call, so it is where a new map can take over. */
    void (*finish)(struct restoration *restoration);
};

/* Before the event loop runs. It doesn't call finish(). */
void store_restore_now(struct store *store, struct restoration *restoration);
void store_restore(struct store *store, struct restoration *restoration);

/* Of the map in use. */
const struct stored_points *store_points(const struct store *store);

/* Before the first map: what the last process knew of its points. False if memory has run out. */
bool store_inherit_points(struct store *store, const struct stored_point *all, size_t count);

/*
 * Makes the store commit for this map, which must be the one last restored, with the migration
 * applied. Any value that differs from the one on disk is then stored.
 */
void store_use_map(struct store *store, struct map *map, struct migration *migration);

/* It may take over the copy's bytes. With none, `error` says why. */
typedef void copy_handler(void *context, struct database_copy *copy, const char *error);

/* Copies the database between two groups. Returns false if another copy is still being made. */
bool store_copy(struct store *store, copy_handler *handler, void *context);

/*
 * The queue of writes that must reach the disk before any client can read their values.
 *
 * Pending writes are committed in groups. A group starts with a dry run: each write is checked and
 * stored in the cells in turn, without telling the observers, so that a mask write builds on the
 * write before it. The values of the retained points are then copied for the disk, and the dry run
 * is undone before anything can read it. When the disk has answered, either all of the group's
 * writes are applied or none are.
 */
#pragma once

#include "map/write/write.h"
#include "util/buffer.h"

#define NOT_STORED_REASON "a retained value could not be stored; the disk is full or failing"

struct commit_queue;

struct pending_write {
    /*
     * Checks the write against the map as it then is, and if it passes calls commit_queue_write().
     * NULL for a pending write that only waits for the marked points to be stored.
     */
    void (*dry_run)(struct pending_write *pending, struct commit_queue *queue);

    /*
     * If `stored`, its writes have just been applied. Otherwise the commit has failed, and a write
     * that needs no disk can be made directly. The pending write may now be freed or reused.
     */
    void (*finish)(struct pending_write *pending, bool stored);

    /* Its dry run counts for nothing, and will be made again. May be NULL. */
    void (*roll_back)(struct pending_write *pending);

    size_t size; /* of the text that dry_run() reads, if that may be long */

    struct pending_writes *list; /* the queue's list that it is in, or NULL */
    TAILQ_ENTRY(pending_write) link;
    size_t writes_end; /* how many writes the group had after this one's dry run */
};
TAILQ_HEAD(pending_writes, pending_write);

struct commit_queue {
    void (*on_submit)(struct commit_queue *queue);
    struct pending_writes waiting;
    struct pending_writes committing; /* the group */
    struct buffer writes;             /* of the group: pointers to owned copies */
    struct buffer saved_states;
    usec_t began; /* when the group's dry run began */
    bool out_of_memory;
};

void commit_queue_init(struct commit_queue *queue, void (*on_submit)(struct commit_queue *queue));
void commit_queue_clear(struct commit_queue *queue);

/* Whether a write reaches a retained point, or must stay behind a write that waits for the disk. */
bool commit_queue_is_needed(const struct write *write, enum origin_kind origin);

void commit_queue_submit(struct commit_queue *queue, struct pending_write *pending);

/* Its finish() won't be called. If its dry run has been made, its writes are still applied. */
void pending_write_cancel(struct pending_write *pending);

/* Adds a checked write to the group. With ORIGIN_RESET, the point's stored value is dropped. */
void commit_queue_write(struct commit_queue *queue, const struct write *write,
                        const struct origin *origin);

/* Counts the writes that the group has so far. */
size_t commit_queue_count_writes(const struct commit_queue *queue);

/* Is called once for each of the group's writes to a retained point, in their order. */
typedef void retained_visitor(void *context, struct point *point, enum origin_kind origin);
void commit_queue_visit_retained(const struct commit_queue *queue, retained_visitor *visit,
                                 void *context);

/* A group's three steps. Between the first two the points hold what is to be stored. */
void commit_queue_dry_run(struct commit_queue *queue, usec_t now);
void commit_queue_undo(struct commit_queue *queue);
void commit_queue_finish(struct commit_queue *queue, struct map *map, bool stored, usec_t now);

/* Whether the group has a command to send, and the broker has gone since the dry run. */
bool commit_queue_has_lost_broker(const struct commit_queue *queue, const struct map *map);

/* In place of the third step: applies nothing, and has the group wait for another dry run. */
void commit_queue_retry(struct commit_queue *queue);

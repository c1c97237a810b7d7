/*
 * Writes that must reach the disk before anybody sees them.
 *
 * They wait as pending writes, and go in groups. A group is first rehearsed: each write is checked
 * and made in its turn, unannounced, so that a mask write builds on the one before it. What the
 * retained points then hold is copied for the disk, and the dry run is undone before anything can
 * read it. Once the disk has answered, the same writes are made for real, or none are.
 */
#pragma once

#include "map/write.h"
#include "util/buffer.h"

#define NOT_STORED_REASON "a retained value could not be stored; the disk is full or failing"

struct commit_queue;

struct pending_write {
    /*
     * Checks the write against the map as it then is, and if it passes calls commit_queue_write().
     * NULL for a pending write that only waits for the marked points to be stored.
     */
    void (*dry_run)(struct pending_write *pending, struct commit_queue *queue);

    /* Its writes have just been applied, if `stored`; if not, any that needs no disk can be made
     * directly. The pending write may now be freed or reused. */
    void (*finish)(struct pending_write *pending, bool stored);

    size_t size; /* of the text that dry_run() reads, if that may be long */

    struct pending_writes *list; /* NULL unless it is pending */
    TAILQ_ENTRY(pending_write) link;
    size_t writes_end;
};
TAILQ_HEAD(pending_writes, pending_write);

struct commit_queue {
    void (*on_submit)(struct commit_queue *queue);
    struct pending_writes waiting;
    struct pending_writes committing;
    struct buffer writes; /* of the group: pointers to owned copies */
    struct buffer saved_states;
    usec_t began; /* the dry run of the group */
    bool out_of_memory;
};

void commit_queue_init(struct commit_queue *queue, void (*on_submit)(struct commit_queue *queue));
void commit_queue_clear(struct commit_queue *queue);

/* Whether a write reaches a retained point, or must stay behind a write that waits for the disk. */
bool commit_queue_is_needed(const struct write *write, enum origin_kind origin);

void commit_queue_submit(struct commit_queue *queue, struct pending_write *pending);

/* It won't be finished. If it has been rehearsed, its writes still happen. */
void pending_write_cancel(struct pending_write *pending);

/*
 * For a write that has passed its checks. From ORIGIN_RESET, the point's stored value is dropped.
 */
void commit_queue_write(struct commit_queue *queue, const struct write *write,
                        const struct origin *origin);

/* Of the group so far. */
size_t commit_queue_count_writes(const struct commit_queue *queue);

/* Once for each of the group's writes to a retained point, in their order. */
typedef void retained_visitor(void *context, struct point *point, enum origin_kind origin);
void commit_queue_visit_retained(const struct commit_queue *queue, retained_visitor *visit,
                                 void *context);

/* A group's three steps. Between the first two the points hold what is to be stored. */
void commit_queue_dry_run(struct commit_queue *queue, usec_t now);
void commit_queue_undo(struct commit_queue *queue);
void commit_queue_finish(struct commit_queue *queue, struct map *map, bool stored, usec_t now);

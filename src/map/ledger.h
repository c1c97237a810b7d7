/*
 * Writes that must reach the disk before anybody sees them.
 *
 * They wait as pledges, and go in groups. A group is first rehearsed: each write is checked and
 * made in its turn, unannounced, so that a mask write builds on the one before it. What the
 * retained points then hold is copied for the disk, and the rehearsal is undone before anything can
 * read it. Once the disk has answered, the same writes are made for real, or none are.
 */
#pragma once

#include "map/write.h"

struct ledger;

struct pledge {
    /*
     * Checks the write against the map as it then is, and if it passes calls ledger_write(). NULL
     * for a pledge that only waits for the marked points to be stored.
     */
    void (*rehearse)(struct pledge *pledge, struct ledger *ledger);

    /* Its writes have just been applied, if `stored`; if not, any that needs no disk can be made
     * directly. The pledge may now be freed or reused. */
    void (*finish)(struct pledge *pledge, bool stored);

    size_t size; /* of the text that rehearse() reads, if that may be long */

    struct pledges *queue; /* NULL unless it is pending */
    TAILQ_ENTRY(pledge) link;
    size_t writes_end;
};
TAILQ_HEAD(pledges, pledge);

struct ledger {
    void (*on_pledge)(struct ledger *ledger);
    struct pledges waiting;
    struct pledges rehearsed;
    struct buffer writes; /* of the group: pointers to owned copies */
    struct buffer past_origins;
    struct buffer marked; /* pointers to the points whose `storage` is not STORAGE_CLEAN */
    bool out_of_memory;
};

void ledger_init(struct ledger *ledger, void (*on_pledge)(struct ledger *ledger));
void ledger_clear(struct ledger *ledger);

void ledger_submit(struct ledger *ledger, struct pledge *pledge);

/* It won't be finished. If it has been rehearsed, its writes still happen. */
void ledger_withdraw(struct pledge *pledge);

/*
 * For a write that has passed its checks. From ORIGIN_RESET, the point's stored value is dropped.
 */
void ledger_write(struct ledger *ledger, const struct write *write, const struct origin *origin);

/* Of the group so far. */
size_t ledger_count_writes(const struct ledger *ledger);

/* Has a retained point stored with the next group, written or not. */
void ledger_mark(struct ledger *ledger, struct point *point, enum storage storage);

/* A group's three steps. Between the first two the marked points hold what is to be stored. */
void ledger_rehearse(struct ledger *ledger);
void ledger_undo(struct ledger *ledger);
void ledger_settle(struct ledger *ledger, struct map *map, bool stored, usec_t now);

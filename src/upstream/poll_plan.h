/*
 * Which reads fetch those points of a device that share a period, and what they have brought so
 * far.
 *
 * A round goes through the items in the fewest reads. If the device refuses a read, that is halved
 * until the refused item is found. The item is then set apart: it is read by itself, and seldom.
 */
#pragma once

#include "map/device.h"

enum poll_result {
    POLL_SKIPPED,
    POLL_READ,
    POLL_REFUSED,
    POLL_FAILED,
};

/* What is never split between reads, unless it is a long string: an element, or a register of
 * flags. */
struct poll_item {
    const struct point *point;
    struct range range;
    usec_t period;
    uint32_t stretch; /* items with the same one have no hole between them that is too wide */
    uint32_t offset;  /* of its cells, in the plan's */

    enum poll_result result; /* in this round */
    usec_t read_at;
    bool starts_read;    /* even if it would fit into the one before */
    struct range halved; /* the items of the read that was halved here in this round, if any */
    uint8_t n_refusals;  /* in a row; it is set apart unless this is 0 */
    uint8_t rounds_to_skip;
};

struct poll_plan {
    struct poll_item *items; /* by table and address */
    uint32_t n_items;
    uint32_t max_read;
    uint8_t *cells;

    struct range read;  /* the items of the present read; empty once the round is through */
    uint32_t n_fetched; /* of its cells, if it takes several requests */
    bool is_outdated;   /* those may have changed since */
    uint32_t n_set_apart;
    uint32_t rounds_in_parts; /* until the reads that seemed too long are tried again, or 0 */
};

/* All of a device's items, by period. Returns NULL if memory has run out. */
struct poll_item *poll_items_of(const struct device *device, size_t *count);

/* How many items, from the first on, have its period. count >= 1 */
size_t poll_items_count_same_period(const struct poll_item *items, size_t count);

/* It borrows the items, which must have one period. Returns false if memory has run out. */
bool poll_plan_init(struct poll_plan *plan, struct poll_item *items, size_t count,
                    uint32_t max_read);
void poll_plan_clear(struct poll_plan *plan);

/* How many requests a round takes, besides those for what is set apart. */
size_t poll_plan_count_reads(const struct poll_plan *plan);

void poll_plan_start_round(struct poll_plan *plan);

/* What is to be asked next, of the table of the read's first item. */
struct range poll_plan_request(const struct poll_plan *plan);

/* One of these three follows each request. `data` is as the reply has it. */
void poll_plan_take_data(struct poll_plan *plan, const uint8_t *data, usec_t now);
void poll_plan_take_failure(struct poll_plan *plan);

/* Returns the item if one has just been set apart, or else NULL. */
const struct poll_item *poll_plan_take_refusal(struct poll_plan *plan);

/* The round's refusals say nothing of how long a read may be, so no halves are to stay apart. */
void poll_plan_forget_halving(struct poll_plan *plan);

/*
 * Learns from the round. Returns a range that the device refuses though it gives both halves, which
 * stay apart for the next ten minutes, or ten rounds if that is longer; or else an empty one.
 */
struct range poll_plan_end_round(struct poll_plan *plan, enum table_kind *table);

/* Puts a write into what the round has read, so that the round doesn't undo it. */
void poll_plan_note_write(struct poll_plan *plan, const struct table *table, struct range range,
                          const uint8_t *cells, uint16_t bits);

/* Drops what the round has read of a range that may have changed since. Returns false if it has
 * none of it. */
bool poll_plan_forget(struct poll_plan *plan, const struct table *table, struct range range);

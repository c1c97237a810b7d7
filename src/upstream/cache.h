/* The recent replies to a link's reads. Each is kept whole, and answers only the very same read. */
#pragma once

#include "protocol/transaction.h"

enum {
    CACHE_SETS = 128,
    CACHE_WAYS = 8, /* in a full set, the oldest gives way */
};

/* All-zero is empty. */
struct cache {
    struct cache_entry *entries; /* set by set */
    uint64_t n_stored;
    uint64_t all_dropped_at; /* these two by that count */
    uint64_t dropped_at[UNIT_ID_COUNT];
};

void cache_clear(struct cache *cache);

/* Takes a read that has its reply. If memory has run out, it is not kept. */
void cache_store(struct cache *cache, const struct transaction *read, usec_t now);

/* Gives a read its reply, if there is one that is younger than `max_age`. */
bool cache_answer(const struct cache *cache, struct transaction *read, usec_t max_age, usec_t now);

void cache_drop_unit(struct cache *cache, uint8_t unit);
void cache_drop_all(struct cache *cache);

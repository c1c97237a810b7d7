/* A set of numbers below 256. All-zero is empty. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    BITSET_WORDS = 4,
    BITSET_SIZE = 64 * BITSET_WORDS
};

struct bitset {
    uint64_t words[BITSET_WORDS];
};

static inline void bitset_add(struct bitset *set, size_t number)
{
    set->words[number / 64] |= UINT64_C(1) << number % 64;
}

static inline void bitset_remove(struct bitset *set, size_t number)
{
    set->words[number / 64] &= ~(UINT64_C(1) << number % 64);
}

static inline bool bitset_has(const struct bitset *set, size_t number)
{
    return set->words[number / 64] >> number % 64 & 1;
}

static inline void bitset_subtract(struct bitset *set, const struct bitset *other)
{
    for (int i = 0; i < BITSET_WORDS; i++)
        set->words[i] &= ~other->words[i];
}

/* The lowest number that is in both, or -1. */
static inline int bitset_first_common(const struct bitset *a, const struct bitset *b)
{
    for (int i = 0; i < BITSET_WORDS; i++) {
        if (a->words[i] & b->words[i])
            return 64 * i + __builtin_ctzll(a->words[i] & b->words[i]);
    }
    return -1;
}

static inline bool bitset_is_empty(const struct bitset *set)
{
    return bitset_first_common(set, set) < 0;
}

#define BITSET_FULL ((const struct bitset){ { UINT64_MAX, UINT64_MAX, UINT64_MAX, UINT64_MAX } })

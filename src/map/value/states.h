/* The states of a point: the only raw numbers that it takes, each with a word. */
#pragma once

#include "map/value/number.h"

enum {
    STATES_MAX = 1000,
    STATE_WORD_SIZE_MAX = 64,
};

struct state {
    struct number raw; /* never NaN */
    const char *word;
};

/* One allocation, with the words. */
struct states {
    size_t count;
    struct state *by_word;
    struct state by_raw[];
};

/* Copies a list of at least one state. Returns NULL if memory has run out. */
struct states *states_new(const struct state *list, size_t count);

/* Returns what was expected, or NULL if all is well. */
const char *states_check_word(const char *word);

/* These return NULL if there is no such state. A word matches in any case. */
const struct state *states_find_raw(const struct states *states, struct number raw);
const struct state *states_find_word(const struct states *states, const char *word);

/* These return a state whose raw number, or word, another has too; or NULL. */
const struct state *states_find_repeated_raw(const struct states *states);
const struct state *states_find_repeated_word(const struct states *states);

/* The same raw numbers, with the same words. Either may be NULL. */
bool states_are_same(const struct states *a, const struct states *b);

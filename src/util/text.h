/* Text for people: short phrases without allocation, and users' text made safe to show. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "util/macros.h"

/* Returned by value, so `describe(thing).text` can be passed straight to printf. */
struct phrase {
    char text[384];
};

struct phrase phrase_format(const char *format, ...) PRINTF_LIKE(1, 2);
void phrase_append(struct phrase *phrase, const char *format, ...) PRINTF_LIKE(2, 3);

/*
 * Copies text, writing control characters and invalid UTF-8 as \xNN. What doesn't fit in `size`
 * (at least 4) is cut between characters and marked with "...".
 */
void text_escape(char *out, size_t size, const char *text, size_t length);

/* The escaped start of a user's text, short enough to sit inside a message. */
struct phrase text_excerpt(const char *text, size_t length);

/* Returns the index of the text, in any case, among words that end with NULL; or -1. */
int text_find(const char *text, const char *const *words);

/* Returns the index of the word that `typed` is most likely a typo for, or -1 if none is near. */
int text_nearest(const char *typed, const char *const *words, size_t n_words);

static inline const char *plural(size_t count)
{
    return count == 1 ? "" : "s";
}

/* NULL is the same as empty. */
static inline bool text_equals(const char *a, const char *b)
{
    return strcmp(a ? a : "", b ? b : "") == 0;
}

/* Lines for a report, of which only the first hundred are kept, though all are counted. */
#pragma once

#include "util/buffer.h"
#include "util/log.h"

enum {
    NOTES_KEPT = 100
};

/* All-zero is empty. */
struct notes {
    size_t count;
    struct buffer lines; /* each ends in NUL */
};

static inline bool notes_are_full(const struct notes *notes)
{
    return notes->count >= NOTES_KEPT;
}

/* The line is only worked out if it will be kept. */
#define notes_add(notes, ...)                                                                      \
    (notes_are_full(notes) ? (void)(notes)->count++ : notes_keep(notes, __VA_ARGS__))
void notes_keep(struct notes *notes, const char *format, ...) PRINTF_LIKE(2, 3);

/* The line after `line`, or with NULL the first. NULL after the last. */
const char *notes_next(const struct notes *notes, const char *line);

/* NULL only if there are none, even if memory ran out in keeping them. */
const char *notes_first(const struct notes *notes);

/* Logs each line after the prefix, and then how many lines were not kept. */
void notes_log(enum log_level level, const char *event, const char *prefix,
               const struct notes *notes);

void notes_clear(struct notes *notes);

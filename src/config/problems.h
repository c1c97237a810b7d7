/* What is wrong with a config: collected while it is read, then sorted into the file's order. */
#pragma once

#include <stdbool.h>

#include "util/macros.h"

enum {
    PROBLEMS_MAX = 10000
};

struct location {
    const char *file;
    unsigned line;  /* 0: the file as a whole */
    unsigned order; /* rises through the config, across includes */
};

enum severity {
    SEVERITY_ERROR,
    SEVERITY_WARNING,
};

struct problem {
    enum severity severity;
    unsigned order;
    size_t sequence;
    char text[]; /* "FILE:LINE: found ..., expected ..." */
};

/* An all-zero list is empty and ready. */
struct problems {
    struct problem **items;
    size_t count;
    size_t counts[SEVERITY_WARNING + 1]; /* by severity, with those past PROBLEMS_MAX */
    bool out_of_memory;
    void *seen; /* search tree: a file that is included twice has its problems listed once */
};

void problems_add(struct problems *problems, struct location location, const char *format, ...)
    PRINTF_LIKE(3, 4);
void problems_warn(struct problems *problems, struct location location, const char *format, ...)
    PRINTF_LIKE(3, 4);

void problems_sort(struct problems *problems);
void problems_clear(struct problems *problems);

static inline bool problems_have_errors(const struct problems *problems)
{
    return problems->counts[SEVERITY_ERROR] > 0 || problems->out_of_memory;
}

/* Whether there are so many errors, or so little memory, that reading on is of no use. */
static inline bool problems_overflow(const struct problems *problems)
{
    return problems->counts[SEVERITY_ERROR] >= PROBLEMS_MAX || problems->out_of_memory;
}

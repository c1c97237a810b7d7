/* Which dependents read which elements, and which dependents are therefore out of date. */
#pragma once

#include "formula/dependent.h"

/* All-zero is empty. */
struct readers {
    struct reader *all; /* by point, then by element */
    uint32_t *starts;   /* in `all`, by the index of a point; one more ends the last */
    uint64_t *outdated; /* a bit for each dependent */
    size_t first_word;  /* no word outside these has a bit set */
    size_t end_word;
};

/* Returns 0 or -ENOMEM. */
int readers_init(struct readers *readers, const struct dependent *dependents, size_t count,
                 size_t n_points);
void readers_clear(struct readers *readers);

/* Marks one dependent as out of date, or all that read some of these elements. */
void readers_mark(struct readers *readers, size_t dependent);
void readers_mark_for(struct readers *readers, const struct point *point, struct range elements);

/* Takes the mark off the first dependent that has one. Returns false if none has. */
bool readers_take_outdated(struct readers *readers, size_t *dependent);

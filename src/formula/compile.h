/* Parses all formulas of a map against its names, and puts them in the order of evaluation. */
#pragma once

#include "formula/cursor.h"
#include "formula/dependent.h"

/* These are stated in modbusd.conf(5). */
enum {
    FORMULA_TERMS_MAX = 1000000,  /* instructions, and the elements that they read, in all */
    FORMULA_AVERAGES_MAX = 65536, /* each takes a kilobyte */
};

/* `text` is the very pointer that the point has, as its formula or its valid_while. */
typedef void formula_error_handler(void *context, const char *text,
                                   const struct formula_error *error);

/* All-zero is empty. */
struct dependents {
    struct dependent *all; /* each after those that it reads */
    size_t count;
    uint32_t *numbers; /* by the index of a point: its place in `all` from 1, or 0 for none */
};

/* Returns 0, -ENOMEM, or -EINVAL after reporting every error. */
int dependents_compile(struct dependents *dependents, const struct map *map,
                       formula_error_handler *on_error, void *context);
void dependents_clear(struct dependents *dependents);

/* NULL if the point has neither a formula nor a valid_while. */
static inline struct dependent *dependents_find(const struct dependents *dependents,
                                                const struct point *point)
{
    uint32_t number = dependents->numbers[point->index];

    return number > 0 ? &dependents->all[number - 1] : NULL;
}

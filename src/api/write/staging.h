/*
 * The values of one atomic change, checked and staged over as many turns as that takes. Only the
 * commit of the batch, which is the caller's, has to happen at once.
 */
#pragma once

#include "api/write/update.h"
#include "util/clock.h"

/* All-zero has not begun. */
struct staging {
    struct batch batch;
    struct map *map; /* a reference, as the batch points into it */
    struct json_object_iterator member;
    struct json_object *list; /* the value of that member, if it is for an array */
    uint32_t element;
    size_t n_staged;
};

/* How much may be done at once. A step is about one value's work. */
struct work_budget {
    usec_t end;
    size_t n_steps;
};

/* Counts a step, and returns whether the turn goes on. */
static inline bool work_budget_spend(struct work_budget *budget)
{
    budget->n_steps -= budget->n_steps > 0;
    return budget->n_steps > 0 && clock_now() <= budget->end;
}

enum progress {
    PROGRESS_DONE,
    PROGRESS_FAILED, /* the update says why */
    PROGRESS_PAUSED,
};

/*
 * Goes on with {"POINT": VALUE, ...} for one turn, or starts again if the map has changed.
 * `name`, unless it is NULL, stands for every key.
 */
enum progress staging_continue(struct staging *staging, struct update *update,
                               struct json_object *object, const char *name,
                               struct work_budget *budget);

void staging_clear(struct staging *staging);

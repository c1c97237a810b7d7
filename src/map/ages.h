/* For each element that can be stale: whether it is, when it was written, and which is next. */
#pragma once

#include "map/stale_cause.h"

struct age {
    struct point *point;
    usec_t written;
    bool fresh;   /* it has been written, and is within any max_age */
    bool invalid; /* its point's formula has no result, or its valid_while does not hold */
    bool in_heap;
    enum stale_kind expired_as : 8; /* if it is not fresh, and its age is not the reason */
};

static inline bool age_is_stale(const struct age *age)
{
    return !age->fresh || age->invalid;
}

struct deadline {
    usec_t due; /* may be early, since a write to a fresh element leaves it alone */
    struct age *age;
};

struct ages {
    struct age *all;
    size_t count;
    struct deadline *heap; /* one for each fresh element with a max_age, the earliest first */
    size_t heap_size;
    size_t n_stale;
};

/* Makes room for `capacity` elements. Returns 0 or -ENOMEM. */
int ages_reserve(struct ages *ages, size_t capacity);
void ages_clear(struct ages *ages);

/* Starts to track a point that can be stale. */
void ages_add(struct ages *ages, struct point *point);

void ages_refresh(struct ages *ages, struct age *age, usec_t time);

/* Of all elements of a point. */
void ages_set_invalid(struct ages *ages, struct point *point, bool invalid);

/* Makes it stale until its next write, whatever its age. */
void ages_expire(struct ages *ages, struct age *age, enum stale_kind reason);

/* As if it had never been written. */
void ages_forget(struct ages *ages, struct age *age);

/* Marks one element that is past its max_age as stale and returns it, or returns NULL. */
struct age *ages_expire_one(struct ages *ages, usec_t now);

static inline usec_t ages_next_due(const struct ages *ages)
{
    return ages->heap_size > 0 ? ages->heap[0].due : USEC_NEVER;
}

/* The first stale one of a run of a point's elements, or NULL. */
const struct age *ages_find_stale(const struct point *point, struct range elements);

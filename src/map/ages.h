/* How long ago each element with a max_age was written, and which goes stale next. */
#pragma once

#include "map/point.h"

struct age {
    struct point *point;
    usec_t written;
    bool fresh; /* false before the first write, too */
    bool in_heap;
};

struct deadline {
    usec_t due; /* may be early, since a write to a fresh element leaves it alone */
    struct age *age;
};

struct ages {
    struct age *all;
    size_t count;
    struct deadline *heap; /* one for each fresh element, the earliest first */
    size_t heap_size;
    size_t n_fresh;
};

/* Makes room for `capacity` elements. Returns 0 or -ENOMEM. */
int ages_reserve(struct ages *ages, size_t capacity);
void ages_clear(struct ages *ages);

/* Starts to track a point with a max_age. Its elements start as stale. */
void ages_add(struct ages *ages, struct point *point);

void ages_refresh(struct ages *ages, struct age *age, usec_t time);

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

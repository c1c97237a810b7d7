/* What the write path notes about a point's value: who wrote it, and when. */
#pragma once

#include "map/origin.h"
#include "map/stale_cause.h"

/* How much of a value came from the point's topic or generator. In the hand-over format. */
enum from_source {
    FROM_SOURCE_NONE,
    FROM_SOURCE_SOME, /* or it is not known how much */
    FROM_SOURCE_ALL,
};

struct age;

/* All-zero stands for a point that has not been written. */
struct value_state {
    struct origin last_write;
    enum from_source from_source;
    bool age_is_unknown; /* `last_write` says nothing of its age, as when it was once an array */
    bool is_locked;      /* a write that waits for the disk builds on it; see commit_queue.c */
    struct age *ages;    /* one per element, if the point can be stale; the map's */
};

/* What formulas note about a point that has a formula or a valid_while. */
struct formula_state {
    struct stale_cause cause; /* why the point is invalid, or why its integration pauses */
    double remainder;         /* what an integrating point has gathered beyond its cells */
    uint8_t *written;         /* while valid_while does not hold: the cells, without any fallback */
};

/*
 * The mean of an input over the last so many seconds, each value weighted by how long it held. Time
 * in which the input was stale is left out. The window is kept as sums over equal parts, so the
 * memory is fixed, and only the oldest part is an estimate.
 */
#pragma once

#include "map/value/number.h"
#include "util/usec.h"

enum {
    AVERAGE_PARTS = 60
};

/* All-zero but for `window` is ready. */
struct average {
    usec_t window;
    usec_t sampled;
    usec_t steady_from; /* from then on, the window holds no other value than `input` */
    struct number input;
    bool has_input;
    bool has_history;
    struct average_part {
        double area;
        double seconds;
    } parts[AVERAGE_PARTS + 1]; /* a ring; the window starts and ends inside a part */
};

/* The input from `now` on, or NULL if it is stale. Time must not run backwards. */
void average_sample(struct average *average, const struct number *input, usec_t now);

/* At the last sample, which must have had an input. It may have overflowed. */
struct number average_mean(const struct average *average);

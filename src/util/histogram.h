/* How long something has taken, in a few fixed buckets. All-zero is empty. */
#pragma once

#include "util/usec.h"

enum {
    HISTOGRAM_BUCKETS = 8
};

struct histogram {
    uint64_t buckets[HISTOGRAM_BUCKETS]; /* each counts all that took at most its bound */
    uint64_t count;
    usec_t sum;
};

/* From a quarter of a millisecond to four seconds. */
static inline usec_t histogram_bound(int bucket)
{
    return UINT64_C(250) << 2 * bucket;
}

static inline void histogram_add(struct histogram *histogram, usec_t span)
{
    for (int i = 0; i < HISTOGRAM_BUCKETS; i++)
        histogram->buckets[i] += span <= histogram_bound(i);
    histogram->count++;
    histogram->sum += span;
}

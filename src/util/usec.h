/* Moments and spans of time, in microseconds. util/clock.h reads the clock. */
#pragma once

#include <math.h>
#include <stdint.h>
#include <sys/time.h>

typedef uint64_t usec_t;

#define USEC_PER_SECOND UINT64_C(1000000)
#define USEC_NEVER UINT64_MAX

static inline usec_t usec_until(usec_t due, usec_t now)
{
    return due > now ? due - now : 0;
}

static inline struct timeval usec_to_timeval(usec_t span)
{
    return (struct timeval){ .tv_sec = (time_t)(span / USEC_PER_SECOND),
                             .tv_usec = (suseconds_t)(span % USEC_PER_SECOND) };
}

static inline double usec_to_seconds(usec_t span)
{
    return (double)span / (double)USEC_PER_SECOND;
}

static inline usec_t usec_from_seconds(double seconds)
{
    return (usec_t)llround(seconds * (double)USEC_PER_SECOND);
}

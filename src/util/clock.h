/* Time, in microseconds on the monotonic clock. */
#pragma once

#include <stdint.h>
#include <sys/time.h>
#include <time.h>

typedef uint64_t usec_t;

#define USEC_PER_SECOND UINT64_C(1000000)
#define USEC_NEVER UINT64_MAX

static inline usec_t clock_now(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (usec_t)now.tv_sec * USEC_PER_SECOND + (usec_t)now.tv_nsec / 1000;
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

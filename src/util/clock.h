/* Reads the time, from a monotonic clock that also counts while the machine is suspended. */
#pragma once

#include "util/text.h"
#include "util/usec.h"

usec_t clock_now(void);

/* The moment that long ago, or the earliest that there is. Never 0. */
usec_t clock_ago(usec_t span);

/* Unix time, which can jump. */
usec_t clock_calendar(void);

/* A moment of that clock by the calendar: "2026-03-01T12:00:00.250Z". */
struct phrase clock_format(usec_t moment);

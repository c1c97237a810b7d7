/* libevent, with the cleanup functions for its objects, and timers that take a usec_t. */
#pragma once

#include <event2/buffer.h>
#include <event2/event.h>
#include <stdbool.h>

#include "util/macros.h"
#include "util/usec.h"

DEFINE_CLEANUP(struct event, event_free)
DEFINE_CLEANUP(struct event_base, event_base_free)
DEFINE_CLEANUP(struct evbuffer, evbuffer_free)

/* Sets it anew if it is running. Returns false if memory has run out. */
static inline bool timer_start(struct event *timer, usec_t delay)
{
    struct timeval span = usec_to_timeval(delay);

    return evtimer_add(timer, &span) == 0;
}

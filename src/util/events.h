/* libevent, with the cleanup functions for its objects. */
#pragma once

#include <event2/buffer.h>
#include <event2/event.h>

#include "util/macros.h"

DEFINE_CLEANUP(struct event, event_free)
DEFINE_CLEANUP(struct event_base, event_base_free)
DEFINE_CLEANUP(struct evbuffer, evbuffer_free)

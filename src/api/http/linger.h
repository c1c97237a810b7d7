/*
 * A lingering close: keeps a socket open for a while, and discards what still arrives. A close with
 * unread input is a reset, which would cost the client the reply that refuses its request.
 */
#pragma once

#include "util/clock.h"
#include "util/events.h"

/* All-zero is not lingering. */
struct http_linger {
    struct event *event;
    usec_t started;
    void (*on_end)(struct http_linger *linger); /* must call http_linger_clear() */
};

/* Works on a duplicate of `fd`, which the caller may then close. */
bool http_linger_start(struct http_linger *linger, struct event_base *base, int fd,
                       void (*on_end)(struct http_linger *linger));
void http_linger_clear(struct http_linger *linger);

static inline bool http_linger_is_active(const struct http_linger *linger)
{
    return linger->event != NULL;
}

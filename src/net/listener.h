/* Accepts connections on one socket, and keeps doing so when descriptors run out. */
#pragma once

#include <sys/queue.h>

#include "net/incidents.h"

struct arrival {
    int fd; /* the callback takes it over */
    struct endpoint client;
    bool took_spare; /* descriptors have run out: the callback should free one */
};

typedef void listener_callback(void *context, const struct arrival *arrival);

struct listener {
    STAILQ_ENTRY(listener) link; /* for its owner */
    struct endpoint endpoint;
    int fd;
    struct event *ready;
    struct event *pause_end;
    struct incidents *incidents;
    listener_callback *on_arrival;
    void *context;
};

/* Takes over `fd`, even when it fails. */
struct listener *listener_new(struct event_base *base, int fd, struct incidents *incidents,
                              listener_callback *on_arrival, void *context);
void listener_free(struct listener *listener);
DEFINE_CLEANUP(struct listener, listener_free)

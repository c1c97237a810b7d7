/* One socket: takes its datagrams, or accepts its connections even when descriptors run out. */
#pragma once

#include <sys/queue.h>

#include "net/udp/udp.h"

struct arrival {
    const struct listener *listener;
    int fd; /* the callback takes it over */
    struct endpoint client;
    bool took_spare; /* descriptors have run out: the callback should free one */
};

typedef void listener_callback(void *context, const struct arrival *arrival);

struct listener {
    TAILQ_ENTRY(listener) link; /* these five are for its owner */
    bool from_unit;             /* a socket unit's, which no config can take away */
    bool wanted;
    bool configured;          /* it has been given its protocol */
    enum transport transport; /* on a unit's socket, some addresses may have another */
    struct endpoint endpoint;
    int fd;
    struct udp *udp; /* NULL for a stream socket */
    struct event *ready;
    struct event *pause_end;
    struct log_limiter *log_limiter;
    listener_callback *on_arrival;
    void *context;
};

/* Takes over `fd`, even when it fails. */
struct listener *listener_new(struct event_base *base, int fd, struct dispatcher *dispatcher,
                              listener_callback *on_arrival, void *context);
/* Takes in the clients that are waiting, before the socket is closed on them. */
void listener_drain(struct listener *listener);

void listener_free(struct listener *listener);
DEFINE_CLEANUP(struct listener, listener_free)

/* A listening socket: serves datagrams, or accepts connections even with no descriptor left. */
#pragma once

#include <sys/queue.h>

#include "net/udp/udp.h"

struct accepted_socket {
    const struct listener *listener;
    int fd; /* the callback takes it over */
    struct endpoint client;
    bool took_spare; /* descriptors have run out: the callback should free one */
};

typedef void listener_callback(void *context, const struct accepted_socket *accepted);

struct listener {
    TAILQ_ENTRY(listener) link; /* these five are for the listener set */
    bool from_unit;             /* a socket unit's, which no config can take away */
    bool wanted;
    bool configured;          /* it has been given its transport */
    enum transport transport; /* on a unit's socket, some addresses may have another */
    struct endpoint endpoint;
    int fd;
    struct udp *udp; /* NULL for a stream socket */
    struct event *ready;
    struct event *pause_end;
    struct log_limiter *log_limiter;
    listener_callback *on_accept;
    void *context;
};

/* Takes over `fd`, even when it fails. */
struct listener *listener_new_take_fd(struct event_base *base, int fd,
                                      struct dispatcher *dispatcher, listener_callback *on_accept,
                                      void *context);

/* Accepts the clients that are waiting, before the socket is closed on them. */
void listener_drain(struct listener *listener);

void listener_free(struct listener *listener);
DEFINE_CLEANUP(struct listener, listener_free)

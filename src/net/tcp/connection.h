/*
 * One client's connection. A turn is one recv(), the answers to all that it brought, and one
 * send(). The buffers are shared, so a connection keeps only the start of an unfinished frame, and
 * the replies that the client has yet to make room for. While there are any, it isn't read; nor is
 * it while a request of its own is deferred.
 */
#pragma once

#include "net/tcp/buffered_socket.h"
#include "net/tcp/close_log.h"
#include "net/tcp/connection_table.h"
#include "net/tcp/stream.h"
#include "net/tls/tls.h"

enum {
    TURN_SIZE = 1024, /* the bytes of requests that one client gets before the next one */
};

struct connection_limits {
    usec_t idle_timeout; /* all are 0 for never */
    usec_t frame_timeout;
    usec_t keepalive;
};

/* These numbers are in the hand-over format. */
enum phase {
    PHASE_SERVING,
    PHASE_FINISHING, /* the stream is broken; replies to what came before are still going out */
    PHASE_LINGERING, /* input is discarded: closing on unread input would reset those replies */
};

/* What all connections share. */
struct connection_pool {
    struct event_base *base;
    struct dispatcher *dispatcher;
    struct connection_limits limits;
    struct connection_table connections;
    struct close_log closes;
    uint8_t input[TURN_SIZE];
    uint8_t output[STREAM_OUTPUT_SIZE(TURN_SIZE)];
};

struct connection {
    struct connection_pool *pool;
    struct connection_entry entry;
    struct buffered_socket socket;
    enum phase phase;
    struct event *io;
    short awaited; /* EV_READ, EV_WRITE or neither */
    struct deferred *deferred;
    size_t n_waiting_bytes; /* unread bytes that the client's `waiting_since` also holds for */
    usec_t unread_since;    /* when more came while a write was deferred, or 0 */
    bool is_stalled;        /* the last outcome brought the waiting input no further */

    struct event *timer; /* may fire early, and is then set again */
    usec_t timer_due;
    usec_t timeout_start; /* of frame_timeout, or in PHASE_LINGERING of LINGER_USEC */
    usec_t silence_due;   /* for `hidden_request` */

    struct client client;
    size_t hidden_request; /* in `partial`; see struct stream_result */
    size_t partial_size;
    uint8_t *partial; /* room for a frame; NULL until one is split, which most clients never do */
};

/* The rest is for connection_lifecycle.c. */

/* Takes over the socket, unless it returns NULL because memory has run out. */
struct connection *connection_new(struct connection_pool *pool, struct buffered_socket socket,
                                  const struct client *client, usec_t now);

/*
 * Starts to serve a connection that is in the connection table, or else closes it. `input` has been
 * received but not answered, and `first` is what stream_peek() makes of it.
 */
void connection_start(struct connection *connection, const uint8_t *input, size_t size,
                      const struct stream_result *first, usec_t now);

/* Call when the pool's limits may have changed. Returns 0 or -ENOMEM. */
int connection_update_timer(struct connection *connection);

/* These log the reason, and free the connection. `error` is an errno. */
void connection_close(struct connection *connection, enum close_reason kind, const char *reason);
void connection_close_on_error(struct connection *connection, int error);

/* Closes the connection without logging. */
void connection_free(struct connection *connection);

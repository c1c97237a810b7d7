/*
 * One client's connection. A turn is one recv(), the answers to all that it brought, and one
 * send(). The buffers are shared, so a connection keeps only the start of an unfinished frame, and
 * the replies that the client has yet to make room for. While there are any, it isn't read; nor is
 * it while a request of its own is deferred.
 */
#pragma once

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

/* All that another process needs to go on with a connection. */
struct connection_state {
    int fd;
    struct tls *tls; /* NULL for plain TCP, which alone can pass to another process */
    enum phase phase;
    struct client client; /* with its role and its grant */
    usec_t last_active;
    const uint8_t *input; /* received, and not yet answered; at most TURN_SIZE bytes */
    size_t input_size;
    const uint8_t *output; /* replies that are not yet sent */
    size_t output_size;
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

/*
 * Takes over `fd` and `tls`, even when it fails. The connection then belongs to the pool, and frees
 * itself when it ends.
 */
void connection_open(struct connection_pool *pool, const struct connection_state *state);

/* The bytes last until the event loop next runs. */
struct connection_state connection_describe(const struct connection_entry *entry);

/*
 * After the pool has a new map, or with `limits_changed` new limits too. It may end the connection.
 */
void connection_reconfigure(struct connection_entry *entry, int listener, bool limits_changed);

const struct client *connection_client(const struct connection_entry *entry);
void connection_deny(struct connection_entry *entry, const char *reason);
void connection_evict(struct connection_entry *entry, const char *shortage);
void connection_close_all(struct connection_pool *pool);

/* Their keys can't pass to another process. */
void connection_close_tls(struct connection_pool *pool);

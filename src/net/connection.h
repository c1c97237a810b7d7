/*
 * One client's connection. A turn is one recv(), the answers to all that it brought, and one
 * send(). The buffers are shared, so a connection keeps only the start of an unfinished frame, and
 * the replies that the client has yet to make room for. While there are any, it isn't read.
 */
#pragma once

#include "net/roster.h"
#include "net/stream.h"

enum {
    TURN_SIZE = 1024
}; /* the bytes of requests that one client gets before the next one */

struct connection_limits {
    usec_t idle_timeout; /* all are 0 for never */
    usec_t frame_timeout;
    usec_t keepalive;
};

/* What all connections share. */
struct connection_pool {
    struct event_base *base;
    struct desk desk;
    struct connection_limits limits;
    struct roster roster;
    uint8_t input[TURN_SIZE];
    uint8_t output[STREAM_OUTPUT_SIZE(TURN_SIZE)];
};

/*
 * Takes over `fd`, even when it fails. The connection then belongs to the pool, and frees itself
 * when it ends.
 */
void connection_open(struct connection_pool *pool, int fd, const struct endpoint *client);

const struct client *connection_client(const struct roster_entry *entry);
void connection_evict(struct roster_entry *entry, const char *shortage);
void connection_close_all(struct connection_pool *pool);

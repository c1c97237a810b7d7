/*
 * What the server does to the connections of its pool: it opens or resumes them, describes them for
 * a hand-over, reconfigures them and closes them. connection.h serves them in between.
 */
#pragma once

#include "net/tcp/connection.h"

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

/*
 * Takes over `fd` and `tls`, even when it fails. The connection then belongs to the pool, and frees
 * itself when it ends.
 */
void connection_open(struct connection_pool *pool, const struct connection_state *state);

/* The bytes last until the event loop next runs. */
struct connection_state connection_describe(const struct connection_entry *entry);

/* Call when there is a new map, and perhaps new limits. It may close the connection. */
void connection_reconfigure(struct connection_entry *entry, int listen_index, bool limits_changed);

const struct client *connection_client(const struct connection_entry *entry);
void connection_deny(struct connection_entry *entry, const char *reason);
void connection_evict(struct connection_entry *entry, const char *shortage);
void connection_close_all(struct connection_pool *pool);

/* Closes the TLS connections, whose keys can't pass to another process. */
void connection_close_tls(struct connection_pool *pool);

/*
 * Which TCP and TLS clients get a connection, which connection is evicted to make room, and which
 * connections stay after a reload or a restart.
 */
#pragma once

#include "net/listener_set.h"
#include "net/tcp/connection_lifecycle.h"
#include "net/tls/handshake_pool.h"

struct admission {
    struct connection_pool *pool;
    const struct listener_set *listeners;
    const struct bindings *next_bindings; /* of a reload that is under way, or NULL */
    struct handshake_pool *handshakes;
    size_t max_connections;
};

/* Returns false for lack of memory or descriptors, and then there is nothing to clear. */
bool admission_init(struct admission *admission, struct connection_pool *pool,
                    const struct listener_set *listeners);

/* Close the pool's connections first: those with TLS use the handshake pool's worker. */
void admission_clear(struct admission *admission);

/* The callback for listeners, with the admission as its context. */
void admission_on_accept(void *context, const struct accepted_socket *accepted);

/* Goes on with a connection from the last process if the rules let it, and otherwise closes it. */
void admission_resume_or_close(struct admission *admission, struct connection_state *state);

/* After a reload: closes the connections that the new config denies, and reconfigures the rest. */
void admission_review(struct admission *admission, bool limits_changed);

/* The TLS context that these bindings have for a connection, or NULL. */
struct tls_context *admission_find_context(const struct admission *admission,
                                           const struct bindings *bindings, int fd);

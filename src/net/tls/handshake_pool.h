/*
 * The TLS handshakes that are under way. The pool has a limit of its own, and does the cryptography
 * on a thread, so a flood of handshakes takes nothing from the clients that are connected.
 */
#pragma once

#include "net/tcp/close_log.h"
#include "net/tls/tls.h"
#include "util/usec.h"

enum {
    TLS_HANDSHAKES_MAX = 128
};

struct handshake_callbacks {
    /* After the handshake: a context that the certificate has yet to be checked under, or NULL. */
    struct tls_context *(*find_unchecked)(void *context, int fd, const struct tls *tls);

    /* Called once no check is left. It takes over `fd` and `tls`. */
    void (*on_complete)(void *context, int fd, const struct endpoint *client, struct tls *tls);
    void *context;
};

struct handshake_pool;

struct handshake_pool *handshake_pool_new(struct event_base *base, struct close_log *closes,
                                          struct handshake_callbacks callbacks);
void handshake_pool_free(struct handshake_pool *pool);
DEFINE_CLEANUP(struct handshake_pool, handshake_pool_free)

/* Takes over `fd`. A full pool closes the oldest handshake of the address that has the most. */
void handshake_pool_take(struct handshake_pool *pool, int fd, const struct endpoint *client,
                         struct tls_context *context, usec_t timeout);

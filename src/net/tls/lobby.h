/*
 * Where TLS clients wait until they have shown a certificate. It has its own few places, and does
 * the cryptography on a thread, so a flood of strangers takes nothing from those who are inside.
 */
#pragma once

#include "net/tls/tls.h"
#include "util/clock.h"
#include "util/incidents.h"

enum {
    LOBBY_PLACES = 128
};

struct lobby_callbacks {
    /* After the handshake: a context that the certificate has yet to be checked under, or NULL. */
    struct tls_context *(*find_unchecked)(void *context, int fd, const struct tls *tls);

    /* Then this, which takes over `fd` and `tls`. */
    void (*on_known)(void *context, int fd, const struct endpoint *client, struct tls *tls);
    void *context;
};

struct lobby;

struct lobby *lobby_new(struct event_base *base, struct incidents *incidents,
                        struct lobby_callbacks callbacks);
void lobby_free(struct lobby *lobby);
DEFINE_CLEANUP(struct lobby, lobby_free)

/* Takes over `fd`. When it is full, the longest waiting of the address with the most goes. */
void lobby_enter(struct lobby *lobby, int fd, const struct endpoint *client,
                 struct tls_context *context, usec_t timeout);

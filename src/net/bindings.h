/*
 * Which of the config's `listen` entries a client has reached. It goes by the local address, as a
 * socket unit's socket may take the addresses of several entries, and some of none.
 */
#pragma once

#include "map/routing.h"
#include "net/tls/context.h"

struct binding {
    struct endpoint endpoint;
    enum transport transport;
    int listen_index;        /* its index in the config, or NO_LISTENER if it has no name */
    struct tls_context *tls; /* NULL unless the transport is TLS */
};

/* It holds a reference to each TLS context. */
struct bindings {
    size_t count;
    struct binding list[];
};

struct bindings *bindings_new(const struct listener_settings *entries, size_t count);
void bindings_free(struct bindings *bindings);
DEFINE_CLEANUP(struct bindings, bindings_free)

/*
 * For a client that reached the address `local` through a socket that is bound to `bound`. Where no
 * entry has that address, there is no listener for devices or rules to name, and the transport is
 * the socket's.
 */
struct binding bindings_find(const struct bindings *bindings, bool is_udp,
                             const struct endpoint *bound, const struct endpoint *local);

/*
 * The binding of a socket as a whole. Its transport is TLS if one of the socket's entries has that,
 * and otherwise the first entry's. With no entry it is TCP or UDP.
 */
struct binding bindings_of_socket(const struct bindings *bindings, bool is_udp,
                                  const struct endpoint *bound);

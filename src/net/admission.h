/* Which clients get in, and which get to stay. The context of the callbacks is the server. */
#pragma once

#include "net/server.h"

/* A listener has accepted a client. */
void admit_arrival(void *context, const struct arrival *arrival);

/* The TLS context that these bindings have for a connection, or NULL. */
struct tls_context *admit_find_context(const struct server *server, const struct bindings *bindings,
                                       int fd);

/* A client has finished its TLS handshake, which may have begun before a reload or during one. */
struct tls_context *admit_find_unchecked(void *context, int fd, const struct tls *tls);
void admit_after_handshake(void *context, int fd, const struct endpoint *client, struct tls *tls);

/* Which clients get in, and which get to stay. The context of both callbacks is the server. */
#pragma once

#include "net/server.h"

/* A listener has accepted a client. */
void admit_arrival(void *context, const struct arrival *arrival);

/* A client has finished its TLS handshake. */
void admit_known(void *context, int fd, const struct endpoint *client, struct tls *tls);

/* Listening sockets, and the options that a client's socket gets. */
#pragma once

#include "util/clock.h"
#include "util/endpoint.h"

/*
 * `type` is SOCK_STREAM or SOCK_DGRAM. Returns a descriptor, or -1 with the cause and the cure in
 * `error`.
 */
int socket_listen(const struct endpoint *endpoint, int type, bool shared, struct phrase *error);

/* While two listening sockets are both shared, their addresses may overlap. */
void socket_share(int fd, bool shared);

/*
 * Makes an inherited descriptor like one of our own. Returns false unless it listens on TCP or is
 * for UDP.
 */
bool socket_adopt(int fd);
bool socket_is_datagram(int fd);

struct endpoint socket_local_endpoint(int fd);

/* With a `keepalive`, a peer that stops answering is gone within that time. */
void socket_prepare_client(int fd, usec_t keepalive);

/* Whether the peer has yet to acknowledge some of what was sent. */
bool socket_has_undelivered(int fd);

/* The bytes that have come from the peer and are yet to be read. */
size_t socket_count_unread(int fd);

/* Whether the peer has closed its side, whatever is unread before that. */
bool socket_has_hung_up(int fd);

/* How long ago a connection was made that nothing has been sent on yet. */
usec_t socket_age(int fd);

/* Listening sockets, for TCP and for UDP. */
#pragma once

#include "util/endpoint.h"

/*
 * `type` is SOCK_STREAM or SOCK_DGRAM. Returns a descriptor, or -1 with the cause and the cure in
 * `error`.
 */
int socket_listen(const struct endpoint *endpoint, int type, bool reuse_port, struct phrase *error);

/* While two listening sockets both have SO_REUSEPORT, their addresses may overlap. */
void socket_reuse_port(int fd, bool reuse_port);

/*
 * Makes an inherited descriptor like one of our own. Returns false unless it listens on TCP or is
 * for UDP.
 */
bool socket_adopt(int fd);
bool socket_is_datagram(int fd);

struct endpoint socket_local_endpoint(int fd);

/* setsockopt() for an option that is an int. */
bool socket_set_option(int fd, int level, int name, int value);

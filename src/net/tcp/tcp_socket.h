/* The options of a connected TCP socket, and what the kernel can tell about it. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "util/usec.h"

/* With a `keepalive`, a peer that stops answering is gone within that time. */
void tcp_socket_prepare(int fd, usec_t keepalive);

/* Whether the peer has yet to acknowledge some of what was sent. */
bool tcp_socket_has_undelivered(int fd);

/* The bytes that have come from the peer and are yet to be read. */
size_t tcp_socket_count_unread(int fd);

/* Whether the peer has closed its side, whatever is unread before that. */
bool tcp_socket_has_hung_up(int fd);

/* How long ago a connection was made that nothing has been sent on yet. */
usec_t tcp_socket_age(int fd);

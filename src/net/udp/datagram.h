/* Datagrams that are answered from the address they were sent to, even on a wildcard socket. */
#pragma once

#include <sys/types.h>

#include "util/endpoint.h"
#include "util/usec.h"

struct return_path {
    struct endpoint peer;
    int family; /* of the packet, which on a dual-stack socket is not always the peer's */
    union {
        struct in_pktinfo v4;
        struct in6_pktinfo v6;
    } local;
    usec_t arrived;
    bool was_for_many; /* sent to a broadcast or multicast address, which can't be a source */
};

/* Has the kernel report when each datagram arrives, and at which local address. */
void datagram_prepare(int fd);

/* Returns the datagram's whole size, which may be more than `size`, or -1. */
ssize_t datagram_receive(int fd, uint8_t *bytes, size_t size, struct return_path *path);

/* The address that it was sent to, on a socket that is bound to `bound`. */
struct endpoint datagram_destination(const struct return_path *path, const struct endpoint *bound);

/* A datagram that the kernel has no room for is lost, as any datagram may be. */
void datagram_send(int fd, const uint8_t *bytes, size_t size, const struct return_path *path);

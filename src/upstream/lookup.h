/* Looks a host up on a thread of its own, which nobody has to wait for. */
#pragma once

#include "util/endpoint.h"

enum {
    LOOKUP_ADDRESSES_MAX = 8
};

struct host_addresses {
    struct endpoint list[LOOKUP_ADDRESSES_MAX];
    size_t count;
    int error; /* getaddrinfo()'s, if there are none */
};

/*
 * Returns a descriptor that becomes readable with the result, or a negative errno. Closing it
 * cancels the look-up.
 */
int host_lookup_start(const char *host, uint16_t port);

struct host_addresses host_lookup_finish(int fd);

/* An address with a prefix length. IPv4 is held in its mapped form, as endpoint_host() gives it. */
#pragma once

#include <netinet/in.h>
#include <stdbool.h>

struct network {
    struct in6_addr address;
    unsigned prefix; /* of 128 */
};

/* "10.0.0.0/24", "fd00::/8" or a lone address. One with bits set past its prefix is refused. */
bool network_parse(struct network *network, const char *text);

/* An IPv6 network such as ::/0 holds no IPv4 address. */
bool network_contains(const struct network *outer, const struct network *inner);

/* Returns false for a lone address. */
bool network_split(const struct network *network, struct network halves[static 2]);

/* 0.0.0.0 or :: alone, which no client has. */
bool network_is_unspecified(const struct network *network);

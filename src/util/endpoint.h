/*
 * An IP address and port, to listen on or of a client; or a serial port. No name is ever looked up.
 */
#pragma once

#include <netinet/in.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/socket.h>

#include "util/text.h"

struct endpoint {
    union {
        struct sockaddr any;
        struct sockaddr_in v4;
        struct sockaddr_in6 v6;
        struct {
            sa_family_t family; /* AF_LOCAL */
            uint32_t number;
        } serial;
    };
    bool dual_stack; /* "*": the IPv6 wildcard, taking IPv4 too */
};

/* For a message, as part of its format: the less obvious reasons to refuse an address. */
#define ENDPOINT_ADDRESS_RULES                                                                     \
    "IPv4 has no leading zeros, and link-local IPv6 names an interface that exists: fe80::1%%eth0"

/* "*", "localhost", an IPv4 address, or an IPv6 address with an optional %interface. */
bool endpoint_from_address(struct endpoint *endpoint, const char *address, uint16_t port);

/* ADDRESS:PORT, with an IPv6 address in brackets. */
bool endpoint_parse(struct endpoint *endpoint, const char *text);

/*
 * Such an endpoint has no address and no port number. The path is kept for good, and only for the
 * event loop's thread.
 */
struct endpoint endpoint_of_serial_port(const char *path);

/* NULL for an IP address. */
const char *endpoint_serial_path(const struct endpoint *endpoint);

/* The inverse of endpoint_parse(). An IPv4-mapped address is shown as IPv4. */
struct phrase endpoint_format(const struct endpoint *endpoint);

uint16_t endpoint_port(const struct endpoint *endpoint);
socklen_t endpoint_size(const struct endpoint *endpoint);

/* The address alone, with IPv4 in its mapped form, so that one host has one identity. */
struct in6_addr endpoint_host(const struct endpoint *endpoint);

/* Makes an IPv4-mapped address an IPv4 one. */
void endpoint_unmap(struct endpoint *endpoint);

bool endpoint_is_loopback(const struct endpoint *endpoint);
bool endpoint_is_wildcard(const struct endpoint *endpoint);

bool endpoint_equals(const struct endpoint *a, const struct endpoint *b);

/* Whether some connection could be meant for both, so that both can't be bound. */
bool endpoint_overlaps(const struct endpoint *a, const struct endpoint *b);

#include "util/endpoint.h"

#include <arpa/inet.h>
#include <net/if.h>

#include "util/buffer.h"

enum {
    ADDRESS_SIZE = INET6_ADDRSTRLEN + IF_NAMESIZE
};

static bool copy_span(char out[static ADDRESS_SIZE], const char *text, size_t length)
{
    if (length >= ADDRESS_SIZE)
        return false;
    memcpy(out, text, length);
    out[length] = '\0';
    return true;
}

static bool parse_v6(struct sockaddr_in6 *v6, const char *text)
{
    size_t length = strcspn(text, "%");
    char address[ADDRESS_SIZE];

    if (!copy_span(address, text, length) || inet_pton(AF_INET6, address, &v6->sin6_addr) != 1)
        return false;
    if (IN6_IS_ADDR_V4MAPPED(&v6->sin6_addr) || IN6_IS_ADDR_MULTICAST(&v6->sin6_addr))
        return false;
    if (text[length] == '\0')
        return !IN6_IS_ADDR_LINKLOCAL(&v6->sin6_addr);
    v6->sin6_scope_id = if_nametoindex(text + length + 1);
    return v6->sin6_scope_id != 0;
}

bool endpoint_from_address(struct endpoint *endpoint, const char *address, uint16_t port)
{
    memset(endpoint, 0, sizeof(*endpoint));
    if (strcmp(address, "localhost") == 0)
        address = "127.0.0.1";

    if (inet_pton(AF_INET, address, &endpoint->v4.sin_addr) == 1) {
        endpoint->v4.sin_family = AF_INET;
        endpoint->v4.sin_port = htons(port);
        return true;
    }

    endpoint->v6.sin6_family = AF_INET6;
    endpoint->v6.sin6_port = htons(port);
    endpoint->dual_stack = strcmp(address, "*") == 0;
    return endpoint->dual_stack || parse_v6(&endpoint->v6, address);
}

bool endpoint_parse(struct endpoint *endpoint, const char *text)
{
    const char *colon = strrchr(text, ':');
    char address[ADDRESS_SIZE];

    if (!colon || colon[1] == '\0' || colon[1 + strspn(colon + 1, "0123456789")] != '\0')
        return false;

    unsigned long port = strtoul(colon + 1, NULL, 10);
    size_t length = (size_t)(colon - text);
    if (length >= 2 && text[0] == '[' && text[length - 1] == ']') {
        text++;
        length -= 2;
    } else if (memchr(text, ':', length)) {
        return false; /* "::1:502" is itself an address */
    }
    return port <= UINT16_MAX && copy_span(address, text, length) &&
           endpoint_from_address(endpoint, address, (uint16_t)port);
}

static struct buffer serial_paths; /* each ends in NUL, and a port's number is its offset */

struct endpoint endpoint_of_serial_port(const char *path)
{
    size_t offset = 0;

    while (offset < serial_paths.length && strcmp(serial_paths.data + offset, path) != 0)
        offset += strlen(serial_paths.data + offset) + 1;
    if (offset == serial_paths.length)
        buffer_append(&serial_paths, path, strlen(path) + 1);

    struct endpoint endpoint = { .v6 = { 0 } };
    endpoint.serial.family = AF_LOCAL;
    endpoint.serial.number = (uint32_t)offset;
    return endpoint;
}

const char *endpoint_serial_path(const struct endpoint *endpoint)
{
    if (endpoint->any.sa_family != AF_LOCAL)
        return NULL;
    return endpoint->serial.number < serial_paths.length
               ? serial_paths.data + endpoint->serial.number
               : "a serial line";
}

struct phrase endpoint_format(const struct endpoint *endpoint)
{
    struct in6_addr host = endpoint_host(endpoint);
    unsigned port = endpoint_port(endpoint);
    char address[INET6_ADDRSTRLEN];
    char interface[IF_NAMESIZE];

    if (endpoint_serial_path(endpoint))
        return phrase_format("%s", endpoint_serial_path(endpoint));
    if (endpoint->dual_stack)
        return phrase_format("*:%u", port);
    if (IN6_IS_ADDR_V4MAPPED(&host)) {
        inet_ntop(AF_INET, &host.s6_addr[12], address, sizeof(address));
        return phrase_format("%s:%u", address, port);
    }

    inet_ntop(AF_INET6, &host, address, sizeof(address));
    if (endpoint->v6.sin6_scope_id && if_indextoname(endpoint->v6.sin6_scope_id, interface))
        return phrase_format("[%s%%%s]:%u", address, interface, port);
    return phrase_format("[%s]:%u", address, port);
}

static bool is_v4(const struct endpoint *endpoint)
{
    return endpoint->any.sa_family == AF_INET;
}

uint16_t endpoint_port(const struct endpoint *endpoint)
{
    return ntohs(is_v4(endpoint) ? endpoint->v4.sin_port : endpoint->v6.sin6_port);
}

socklen_t endpoint_size(const struct endpoint *endpoint)
{
    return is_v4(endpoint) ? sizeof(endpoint->v4) : sizeof(endpoint->v6);
}

struct in6_addr endpoint_host(const struct endpoint *endpoint)
{
    struct in6_addr mapped = { .s6_addr = { [10] = 0xFF, [11] = 0xFF } };

    if (!is_v4(endpoint))
        return endpoint->v6.sin6_addr;
    memcpy(&mapped.s6_addr[12], &endpoint->v4.sin_addr, sizeof(endpoint->v4.sin_addr));
    return mapped;
}

bool endpoint_is_wildcard(const struct endpoint *endpoint)
{
    return is_v4(endpoint) ? endpoint->v4.sin_addr.s_addr == htonl(INADDR_ANY)
                           : IN6_IS_ADDR_UNSPECIFIED(&endpoint->v6.sin6_addr);
}

bool endpoint_overlaps(const struct endpoint *a, const struct endpoint *b)
{
    if (endpoint_port(a) != endpoint_port(b))
        return false;
    if (a->dual_stack || b->dual_stack)
        return true;
    if (is_v4(a) != is_v4(b))
        return false;
    if (endpoint_is_wildcard(a) || endpoint_is_wildcard(b))
        return true;
    if (is_v4(a))
        return a->v4.sin_addr.s_addr == b->v4.sin_addr.s_addr;
    return IN6_ARE_ADDR_EQUAL(&a->v6.sin6_addr, &b->v6.sin6_addr) &&
           a->v6.sin6_scope_id == b->v6.sin6_scope_id;
}

bool endpoint_equals(const struct endpoint *a, const struct endpoint *b)
{
    return endpoint_overlaps(a, b) && a->dual_stack == b->dual_stack &&
           endpoint_is_wildcard(a) == endpoint_is_wildcard(b);
}

void endpoint_unmap(struct endpoint *endpoint)
{
    struct in6_addr host = endpoint_host(endpoint);
    struct sockaddr_in v4 = { .sin_family = AF_INET, .sin_port = htons(endpoint_port(endpoint)) };

    memcpy(&v4.sin_addr, &host.s6_addr[12], sizeof(v4.sin_addr));
    if (IN6_IS_ADDR_V4MAPPED(&host))
        *endpoint = (struct endpoint){ .v4 = v4 };
}

bool endpoint_is_loopback(const struct endpoint *endpoint)
{
    struct in6_addr host = endpoint_host(endpoint);

    return IN6_IS_ADDR_V4MAPPED(&host) ? host.s6_addr[12] == IN_LOOPBACKNET
                                       : IN6_IS_ADDR_LOOPBACK(&host);
}

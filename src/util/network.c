#include "util/network.h"

#include <arpa/inet.h>
#include <stdio.h>

#include "util/macros.h"

enum {
    ADDRESS_BITS = 128,
    V4_OFFSET = 96
};

static struct in6_addr masked(struct in6_addr address, unsigned prefix)
{
    for (unsigned i = prefix / 8; i < sizeof(address.s6_addr); i++)
        address.s6_addr[i] &= (uint8_t)(i == prefix / 8 ? 0xFF00 >> prefix % 8 : 0);
    return address;
}

bool network_parse(struct network *network, const char *text)
{
    size_t length = strcspn(text, "/");
    const char *digits = text[length] == '/' ? text + length + 1 : NULL;
    char address[INET6_ADDRSTRLEN];

    if (length >= sizeof(address) ||
        (digits && (!*digits || strlen(digits) > 3 || digits[strspn(digits, "0123456789")])))
        return false;
    snprintf(address, sizeof(address), "%.*s", (int)length, text);

    *network = (struct network){ .address.s6_addr = { [10] = 0xFF, [11] = 0xFF } };
    bool is_v4 = inet_pton(AF_INET, address, &network->address.s6_addr[V4_OFFSET / 8]) == 1;
    if (!is_v4 && inet_pton(AF_INET6, address, &network->address) != 1)
        return false;

    network->prefix =
        digits ? (unsigned)strtoul(digits, NULL, 10) + (is_v4 ? V4_OFFSET : 0) : ADDRESS_BITS;
    struct in6_addr base = masked(network->address, network->prefix);
    return network->prefix <= ADDRESS_BITS && IN6_ARE_ADDR_EQUAL(&base, &network->address);
}

bool network_contains(const struct network *outer, const struct network *inner)
{
    struct in6_addr base = masked(inner->address, outer->prefix);

    return outer->prefix <= inner->prefix && IN6_ARE_ADDR_EQUAL(&base, &outer->address) &&
           IN6_IS_ADDR_V4MAPPED(&outer->address) == IN6_IS_ADDR_V4MAPPED(&inner->address);
}

bool network_split(const struct network *network, struct network halves[static 2])
{
    if (network->prefix == ADDRESS_BITS)
        return false;

    halves[0] = halves[1] =
        (struct network){ .address = network->address, .prefix = network->prefix + 1 };
    halves[1].address.s6_addr[network->prefix / 8] |= (uint8_t)(0x80 >> network->prefix % 8);
    return true;
}

bool network_is_unspecified(const struct network *network)
{
    const struct in6_addr *address = &network->address;

    return network->prefix == ADDRESS_BITS &&
           (IN6_IS_ADDR_UNSPECIFIED(address) ||
            (IN6_IS_ADDR_V4MAPPED(address) && address->s6_addr32[3] == INADDR_ANY));
}

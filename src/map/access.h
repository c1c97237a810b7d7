/*
 * Access rules: the first that matches a client's address and role, and the device, decides.
 * Address and role are matched once per connection, which leaves a request a few words to compare.
 */
#pragma once

#include "util/bitset.h"
#include "util/network.h"

enum {
    ROLE_SIZE_MAX = 255
};

enum allowance {
    ALLOW_NONE,
    ALLOW_READ,
    ALLOW_WRITE,
};

extern const char *const allowance_names[];

struct rule {
    struct network *networks; /* none: any address */
    size_t n_networks;
    char *role; /* NULL: any role, or none */
    struct bitset devices;
    enum allowance allow;
    bool priority;
    char *place; /* "FILE:LINE" */
};

struct access {
    bool enforced; /* otherwise everyone may write */
    struct rule *rules;
    size_t n_rules;
};

/* What the rules make of one client. */
struct grant {
    struct bitset rules; /* those that match it */
    bool admitted;       /* it may use some device */
    bool priority;
};

/* `role` may be NULL. */
struct grant access_grant(const struct access *access, struct in6_addr host, const char *role);

/* Whether a client whose role is not yet known could be admitted. */
bool access_admits_some_role(const struct access *access, struct in6_addr host);

/* Whether earlier rules leave a rule nothing to match. */
bool access_is_shadowed(const struct access *access, size_t index);

void access_clear(struct access *access);

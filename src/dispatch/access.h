/*
 * Access rules: the first that matches a client's address, role and listener, and the device,
 * decides. All but the device are matched once per connection, which leaves a request a few words
 * to compare.
 */
#pragma once

#include "util/bitset.h"
#include "util/endpoint.h"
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
    bool names_listeners;
    struct bitset listeners; /* by their index in the config */
    enum allowance allow;
    bool priority;
    char *place; /* "FILE:LINE" */
};

struct access {
    bool enforced;        /* otherwise everyone may write */
    bool names_listeners; /* some rule does */
    bool has_serial_lines;
    struct rule *rules;
    size_t n_rules;
};

/* What the rules make of one client. */
struct grant {
    struct bitset rules; /* those that match it */
    bool admitted;       /* it may use some device */
    bool priority;
};

struct caller {
    const struct endpoint *address;
    int listener;     /* negative if it is none of the config's */
    const char *role; /* may be NULL */
};

struct grant access_grant(const struct access *access, struct caller caller);

struct ruling {
    enum allowance allow;
    int rule; /* its index, or negative if none decides */
};

/* What a client may do with the device that these rules match. */
struct ruling access_decide(const struct access *access, const struct grant *grant,
                            const struct bitset *device_rules);

/* Whether a client whose role is not yet known could be admitted. */
bool access_admits_some_role(const struct access *access, struct caller caller);

/* Whether earlier rules leave a rule nothing to match. */
bool access_is_shadowed(const struct access *access, size_t index);

void access_clear(struct access *access);

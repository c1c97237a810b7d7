/* The access rules as the config declares them. dispatch/access.h applies them to clients. */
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
    bool names_listeners;
    struct bitset listeners; /* by their index in the config */
    enum allowance allow;
    bool priority;
    char *location; /* "FILE:LINE" */
};

struct access {
    bool enforced;        /* otherwise everyone may write */
    bool names_listeners; /* some rule does */
    bool has_serial_lines;
    struct rule *rules;
    size_t n_rules;
};

/* A NULL network is a serial line, which has no address. A NULL role is none. */
bool rule_covers_network(const struct rule *rule, const struct network *network);
bool rule_covers_role(const struct rule *rule, const char *role);
bool rule_covers_any_device(const struct rule *rule, const struct bitset *devices);

/* Whether earlier rules leave a rule nothing to match. */
bool access_is_shadowed(const struct access *access, size_t index);

void access_clear(struct access *access);

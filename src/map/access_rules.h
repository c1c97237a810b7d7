/* The access rules as the config declares them. dispatch/access.h applies them to clients. */
#pragma once

#include "map/bounds.h"
#include "protocol/modbus.h"
#include "util/bitset.h"
#include "util/network.h"
#include "util/text.h"

enum {
    ROLE_SIZE_MAX = 255
};

enum allowance {
    ALLOW_NONE,
    ALLOW_READ,
    ALLOW_WRITE,
};

extern const char *const allowance_names[];

/* Devices, by their index. All-zero is empty. */
struct device_set {
    uint64_t words[DEVICES_MAX / 64];
    size_t n_words; /* all after these are zero, which keeps a small map's sets quick */
};

void device_set_add(struct device_set *set, size_t index);
void device_set_add_all(struct device_set *set, const struct device_set *other);
bool device_set_covers(const struct device_set *set, const struct device_set *other);

static inline bool device_set_has(const struct device_set *set, size_t index)
{
    return set->words[index / 64] >> index % 64 & 1;
}

struct writable_range {
    enum table_kind table;
    struct range range;
};

struct rule {
    struct network *networks; /* none: any address */
    size_t n_networks;
    char *role; /* NULL: any role, or none */
    struct device_set devices;
    bool names_listeners;
    struct bitset listeners; /* by their index in the config */
    enum allowance allow;
    struct writable_range *writable; /* none: all that ALLOW_WRITE gives */
    size_t n_writable;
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

/* Call once a rule has all its writable ranges. It sorts them, and joins those that touch. */
void rule_join_writable(struct rule *rule);

/* Whether a rule's writable ranges hold all of a write. */
bool rule_has_writable(const struct rule *rule, enum table_kind table, struct range range);

/* "holding:100-110, coil:3", cut short if there are many. */
struct phrase rule_format_writable(const struct rule *rule);

/* Whether earlier rules leave a rule nothing to match. */
bool access_is_shadowed(const struct access *access, size_t index);

void access_clear(struct access *access);

/*
 * What the access rules let a client do. The first rule that matches its address, role and
 * listener, and the device, decides. All but the device are matched once per connection, which
 * leaves a request a few words to compare.
 */
#pragma once

#include "map/access_rules.h"
#include "util/endpoint.h"

/* What the rules make of one client. */
struct grant {
    struct bitset rules; /* those that match it */
    bool admitted;       /* it may use some device */
    bool priority;
};

struct credentials {
    const struct endpoint *address;
    int listen_index; /* negative if it is none of the config's */
    const char *role; /* may be NULL */
};

struct grant access_grant(const struct access *access, struct credentials credentials);

struct access_decision {
    enum allowance allow;
    int rule; /* its index, or negative if none decides */
};

/* What a client may do with the device that these rules match. */
struct access_decision access_decide(const struct access *access, const struct grant *grant,
                                     const struct bitset *device_rules);

/* The deciding rule, if it has `writable` ranges that a write must keep to. Otherwise NULL. */
const struct rule *access_limiting_rule(const struct access *access,
                                        struct access_decision decision);

/* Whether a client whose role is not yet known could be admitted. */
bool access_admits_some_role(const struct access *access, struct credentials credentials);

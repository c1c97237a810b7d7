#include "dispatch/access.h"

static bool covers_credentials(const struct rule *rule, struct credentials credentials)
{
    struct network host = { endpoint_host(credentials.address), 8 * sizeof(host.address) };

    return rule_covers_network(rule, endpoint_serial_path(credentials.address) ? NULL : &host) &&
           (!rule->names_listeners ||
            (credentials.listen_index >= 0 &&
             bitset_has(&rule->listeners, (size_t)credentials.listen_index)));
}

struct grant access_grant(const struct access *access, struct credentials credentials)
{
    struct grant grant = { .admitted = !access->enforced };
    struct device_set decided = { 0 };

    for (size_t i = 0; i < access->n_rules; i++) {
        const struct rule *rule = &access->rules[i];
        if (!covers_credentials(rule, credentials) || !rule_covers_role(rule, credentials.role))
            continue;

        bitset_add(&grant.rules, i);
        if (rule->allow != ALLOW_NONE && !device_set_covers(&decided, &rule->devices)) {
            grant.admitted = true;
            grant.priority |= rule->priority;
        }
        device_set_add_all(&decided, &rule->devices);
    }
    return grant;
}

struct access_decision access_decide(const struct access *access, const struct grant *grant,
                                     const struct bitset *device_rules)
{
    if (!access->enforced)
        return (struct access_decision){ ALLOW_WRITE, -1 };

    int rule = bitset_first_common(&grant->rules, device_rules);
    return (struct access_decision){ rule < 0 ? ALLOW_NONE : access->rules[rule].allow, rule };
}

const struct rule *access_limiting_rule(const struct access *access,
                                        struct access_decision decision)
{
    const struct rule *rule = decision.rule >= 0 ? &access->rules[decision.rule] : NULL;

    return rule && rule->n_writable > 0 ? rule : NULL;
}

bool access_admits_some_role(const struct access *access, struct credentials credentials)
{
    struct device_set decided = { 0 };

    for (const struct rule *rule = access->rules; rule && rule < access->rules + access->n_rules;
         rule++) {
        if (!covers_credentials(rule, credentials))
            continue;
        if (rule->allow != ALLOW_NONE && !device_set_covers(&decided, &rule->devices))
            return true;
        if (!rule->role)
            device_set_add_all(&decided, &rule->devices);
    }
    return !access->enforced;
}

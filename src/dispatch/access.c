#include "dispatch/access.h"

#include "util/macros.h"

enum {
    SPLITS_MAX = 31
};

const char *const allowance_names[] = { "none", "read", "write", NULL };

/* NULL is a serial line, which has no address. */
static bool covers_network(const struct rule *rule, const struct network *network)
{
    for (size_t i = 0; network && i < rule->n_networks; i++) {
        if (network_contains(&rule->networks[i], network))
            return true;
    }
    return rule->n_networks == 0;
}

static bool covers_caller(const struct rule *rule, struct caller caller)
{
    struct network host = { endpoint_host(caller.address), 8 * sizeof(host.address) };

    return covers_network(rule, endpoint_line(caller.address) ? NULL : &host) &&
           (!rule->names_listeners ||
            (caller.listener >= 0 && bitset_has(&rule->listeners, (size_t)caller.listener)));
}

static bool covers_listeners(const struct rule *rule, const struct rule *other)
{
    struct bitset rest = other->names_listeners ? other->listeners : BITSET_FULL;

    bitset_subtract(&rest, &rule->listeners);
    return !rule->names_listeners || bitset_first_common(&rest, &rest) < 0;
}

static bool covers_role(const struct rule *rule, const char *role)
{
    return !rule->role || (role && strcmp(rule->role, role) == 0);
}

static bool decides_some(const struct rule *rule, const struct bitset *undecided)
{
    return bitset_first_common(&rule->devices, undecided) >= 0;
}

struct grant access_grant(const struct access *access, struct caller caller)
{
    struct grant grant = { .admitted = !access->enforced };
    struct bitset undecided = BITSET_FULL;

    for (size_t i = 0; i < access->n_rules; i++) {
        const struct rule *rule = &access->rules[i];
        if (!covers_caller(rule, caller) || !covers_role(rule, caller.role))
            continue;

        bitset_add(&grant.rules, i);
        if (rule->allow != ALLOW_NONE && decides_some(rule, &undecided)) {
            grant.admitted = true;
            grant.priority |= rule->priority;
        }
        bitset_subtract(&undecided, &rule->devices);
    }
    return grant;
}

struct ruling access_decide(const struct access *access, const struct grant *grant,
                            const struct bitset *device_rules)
{
    if (!access->enforced)
        return (struct ruling){ ALLOW_WRITE, -1 };

    int rule = bitset_first_common(&grant->rules, device_rules);
    return (struct ruling){ rule < 0 ? ALLOW_NONE : access->rules[rule].allow, rule };
}

bool access_admits_some_role(const struct access *access, struct caller caller)
{
    struct bitset undecided = BITSET_FULL;

    for (const struct rule *rule = access->rules; rule && rule < access->rules + access->n_rules;
         rule++) {
        if (!covers_caller(rule, caller))
            continue;
        if (rule->allow != ALLOW_NONE && decides_some(rule, &undecided))
            return true;
        if (!rule->role)
            bitset_subtract(&undecided, &rule->devices);
    }
    return !access->enforced;
}

static bool is_decided_before(const struct access *access, const struct rule *rule,
                              const struct network *network)
{
    struct bitset undecided = BITSET_FULL;

    for (const struct rule *earlier = access->rules; earlier < rule; earlier++) {
        if (covers_role(earlier, rule->role) && covers_listeners(earlier, rule) &&
            covers_network(earlier, network))
            bitset_subtract(&undecided, &earlier->devices);
    }
    return !decides_some(rule, &undecided);
}

/* Earlier rules may cover a network piece by piece. `splits_left` bounds the search for that. */
static bool is_decided_in_pieces(const struct access *access, const struct rule *rule,
                                 struct network network, int *splits_left)
{
    struct network pieces[SPLITS_MAX + 1] = { network };

    for (size_t count = 1; count > 0;) {
        struct network piece = pieces[--count];

        if (is_decided_before(access, rule, &piece))
            continue;
        if ((*splits_left)-- == 0 || !network_split(&piece, &pieces[count]))
            return false;
        count += 2;
    }
    return true;
}

bool access_is_shadowed(const struct access *access, size_t index)
{
    const struct rule *rule = &access->rules[index];
    struct network everywhere[2];
    int splits_left = SPLITS_MAX;

    network_parse(&everywhere[0], "0.0.0.0/0");
    network_parse(&everywhere[1], "::/0");

    const struct network *networks = rule->n_networks > 0 ? rule->networks : everywhere;
    size_t count = rule->n_networks > 0 ? rule->n_networks : ARRAY_SIZE(everywhere);
    for (size_t i = 0; i < count; i++) {
        if (!is_decided_in_pieces(access, rule, networks[i], &splits_left))
            return false;
    }
    return rule->n_networks > 0 || !access->has_serial_lines ||
           is_decided_before(access, rule, NULL);
}

void access_clear(struct access *access)
{
    for (size_t i = 0; i < access->n_rules; i++) {
        free(access->rules[i].networks);
        free(access->rules[i].role);
        free(access->rules[i].place);
    }
    free(access->rules);
}

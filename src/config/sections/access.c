#include "config/sections/access.h"

#include "config/bounds.h"
#include "config/keys.h"
#include "config/sections/selector.h"
#include "config/sections/writable.h"

_Static_assert((int)CONFIG_RULES_MAX <= (int)BITSET_SIZE, "rules are kept in bit sets");

enum {
    RULE_FROM,
    RULE_ROLE,
    RULE_DEVICES,
    RULE_LISTENERS,
    RULE_ALLOW,
    RULE_WRITABLE,
    RULE_PRIORITY,
    RULE_KEY_COUNT
};

static const struct key rule_keys[RULE_KEY_COUNT] = {
    [RULE_FROM] = { .name = "from", .type = KEY_ANY },
    [RULE_ROLE] = { .name = "role", .type = KEY_TEXT, .min = 1, .max = ROLE_SIZE_MAX },
    [RULE_DEVICES] = { .name = "devices", .type = KEY_ANY },
    [RULE_LISTENERS] = { .name = "listeners", .type = KEY_ANY },
    [RULE_ALLOW] = { .name = "allow",
                     .type = KEY_CHOICE,
                     .required = true,
                     .choices = allowance_names },
    [RULE_WRITABLE] = { .name = "writable", .type = KEY_ANY },
    [RULE_PRIORITY] = { .name = "priority", .type = KEY_BOOL },
};

/* An empty list must not be taken for "all". */
static void check_length(struct field *selector)
{
    size_t count = selector_count(selector);

    if (selector->valid && (count == 0 || count > CONFIG_SELECTOR_MAX))
        selector->valid = node_expected(
            selector->node, "1 to %d entries; leave the key out to match all", CONFIG_SELECTOR_MAX);
}

static void read_networks(struct rule *rule, const struct field *field)
{
    size_t count = selector_count(field);

    if (count == 0)
        return;
    rule->networks = calloc(count, sizeof(*rule->networks));
    node_problems(field->node)->out_of_memory |= !rule->networks;

    for (size_t i = 0; rule->networks && i < count; i++) {
        struct field text = selector_read(field, i);
        if (!text.valid)
            continue;

        struct network *network = &rule->networks[rule->n_networks++];
        if (!network_parse(network, text.text))
            node_expected(text.node, "an address, or a network such as \"10.0.0.0/24\" with no "
                                     "bits set after its prefix");
        else if (network_is_unspecified(network))
            node_expected(text.node, "an address that a client can have; add /0 to match all");
    }
}

static void add_device(struct rule *rule, const struct field *name, const struct map *map)
{
    const struct device *device = map_device_named(map, name->text);

    if (device)
        device_set_add(&rule->devices, device->index);
    else
        selector_report_unknown(name, "device", map_suggest_device(map, name->text));
}

static void read_device_names(struct rule *rule, const struct field *field, const struct map *map)
{
    for (size_t i = 0; !field->node && i < map->n_devices; i++)
        device_set_add(&rule->devices, i);
    for (size_t i = 0; i < selector_count(field) && !problems_overflow(node_problems(field->node));
         i++) {
        struct field name = selector_read(field, i);
        if (name.valid)
            add_device(rule, &name, map);
    }
}

static void read_selectors(struct rule *rule, struct field *fields, const struct config *config)
{
    check_length(&fields[RULE_FROM]);
    check_length(&fields[RULE_DEVICES]);
    check_length(&fields[RULE_LISTENERS]);
    read_networks(rule, &fields[RULE_FROM]);
    read_device_names(rule, &fields[RULE_DEVICES], config->map);
    rule->listeners = selector_read_listeners(&fields[RULE_LISTENERS], config);
    rule->names_listeners = fields[RULE_LISTENERS].node != NULL;
}

static void read_rule(struct rule *rule, const struct node *node, const struct config *config)
{
    struct field fields[RULE_KEY_COUNT];

    if (!keys_read(node, rule_keys, RULE_KEY_COUNT, fields))
        return;

    *rule = (struct rule){
        .role = fields[RULE_ROLE].valid ? node_copy_text(fields[RULE_ROLE].node) : NULL,
        .allow = (enum allowance)fields[RULE_ALLOW].choice,
        .priority = fields[RULE_PRIORITY].flag,
        .location = node_copy_location(node),
    };
    read_selectors(rule, fields, config);
    if (fields[RULE_ALLOW].valid && rule->allow != ALLOW_WRITE)
        forbid_key(&fields[RULE_WRITABLE], "only a rule with allow = \"write\" has one");
    else
        read_writable(rule, &fields[RULE_WRITABLE]);
}

/* A bit for each transport of the listeners that it is for. */
static unsigned transports_of(const struct config *config, const struct bitset *listeners)
{
    unsigned transports = 0;

    for (size_t i = 0; i < config->n_listen; i++)
        transports |= (bitset_has(listeners, i) ? 1U : 0U) << config->listen[i].transport;
    return transports;
}

static bool has_served_device(const struct map *map, const struct rule *rule)
{
    for (size_t i = 0; i < map->n_devices; i++) {
        if (device_set_has(&rule->devices, i) &&
            bitset_first_common(&rule->listeners, &map->devices[i]->listeners) >= 0)
            return true;
    }
    return false;
}

static void warn_if_unreachable(const struct config *config, size_t index, const struct node *node)
{
    const struct access *access = &config->map->access;
    const struct rule *rule = &access->rules[index];
    unsigned transports = transports_of(config, &rule->listeners);

    if (rule->role && !(transports & 1U << TRANSPORT_TLS))
        node_warning(node, "found a rule that can never match, expected a \"tls\" listener: only a "
                           "certificate gives a role");
    else if (rule->n_networks > 0 && rule->names_listeners && transports == 1U << TRANSPORT_RTU)
        node_warning(
            node,
            "found a rule that can never match, expected no from: a serial line has no address");
    else if (!has_served_device(config->map, rule))
        node_warning(node, "found a rule that can never match, expected a device that %s",
                     rule->names_listeners ? "its listeners serve" : "a listener serves");
    else if (access_is_shadowed(access, index))
        node_warning(node, "found a rule that can never match, expected it before the earlier "
                           "rules that cover it");
}

void read_access(struct config *config, const struct node *list)
{
    struct map *map = config->map;
    struct problems *problems = node_problems(list);
    struct access *access = &map->access;
    size_t count = node_length(list);
    size_t n_networks = 0;

    access->enforced = true;
    access->has_serial_lines = transports_of(config, &BITSET_FULL) & 1U << TRANSPORT_RTU;
    access->rules = calloc(count + 1, sizeof(*access->rules));
    problems->out_of_memory |= !access->rules;
    if (count == 0)
        node_warning(list, "found no rule in access, expected one: every client is refused");

    for (; access->rules && access->n_rules < count; access->n_rules++) {
        read_rule(&access->rules[access->n_rules], node_child(list, access->n_rules), config);
        access->names_listeners |= access->rules[access->n_rules].names_listeners;
        n_networks += access->rules[access->n_rules].n_networks;
    }
    if (n_networks > CONFIG_SELECTOR_MAX)
        node_error(list, "found %zu addresses in the rules, expected at most %d", n_networks,
                   CONFIG_SELECTOR_MAX);

    for (size_t i = 0; i < count && !problems_have_errors(problems); i++) {
        warn_if_unreachable(config, i, node_child(list, i));
        for (size_t device = 0; device < map->n_devices; device++) {
            if (device_set_has(&access->rules[i].devices, device))
                bitset_add(&map->devices[device]->rules, i);
        }
    }
}

#include "config/read_access.h"

#include "config/bounds.h"
#include "config/keys.h"

_Static_assert((int)CONFIG_TOP_LIST_MAX <= (int)BITSET_SIZE,
               "rules and devices are kept in bit sets");

enum {
    RULE_FROM,
    RULE_ROLE,
    RULE_DEVICES,
    RULE_ALLOW,
    RULE_PRIORITY,
    RULE_KEY_COUNT
};

static const struct key rule_keys[RULE_KEY_COUNT] = {
    [RULE_FROM] = { "from", KEY_ANY },
    [RULE_ROLE] = { "role", KEY_TEXT, .min = 1, .max = ROLE_SIZE_MAX },
    [RULE_DEVICES] = { "devices", KEY_ANY },
    [RULE_ALLOW] = { "allow", KEY_CHOICE, .required = true, .choices = allowance_names },
    [RULE_PRIORITY] = { "priority", KEY_BOOL },
};

/* A selector is a list of texts, or one text. An empty one must not pass for "all". */
static size_t count_items(const struct field *field)
{
    size_t count = !field->valid                         ? 0
                   : node_kind(field->node) == NODE_LIST ? node_length(field->node)
                                                         : 1;

    if (field->valid && (count == 0 || count > CONFIG_SELECTOR_MAX)) {
        node_expected(field->node, "1 to %d entries; leave the key out to match all",
                      CONFIG_SELECTOR_MAX);
        return 0;
    }
    return count;
}

static struct field item(const struct field *field, size_t index)
{
    const struct node *node = field->node;

    return key_read(&(struct key){ .type = KEY_TEXT },
                    node_kind(node) == NODE_LIST ? node_child(node, index) : node);
}

static void read_networks(struct rule *rule, const struct field *field)
{
    size_t count = count_items(field);

    if (count == 0)
        return;
    rule->networks = calloc(count, sizeof(*rule->networks));
    node_problems(field->node)->out_of_memory |= !rule->networks;

    for (size_t i = 0; rule->networks && i < count; i++) {
        struct field text = item(field, i);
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
    const char *names[DEVICES_MAX] = { 0 };

    for (size_t i = 0; i < map->n_devices; i++) {
        names[i] = map->devices[i]->name ? map->devices[i]->name : "";
        if (strcmp(names[i], name->text) == 0) {
            bitset_add(&rule->devices, i);
            return;
        }
    }

    int nearest = text_nearest(name->text, names, map->n_devices);
    if (nearest >= 0)
        node_expected(name->node, "the name of a device; did you mean %s?", names[nearest]);
    else
        node_expected(name->node, "the name of a device");
}

static void read_devices_of(struct rule *rule, const struct field *field, const struct map *map)
{
    size_t count = count_items(field);

    for (size_t i = 0; !field->node && i < map->n_devices; i++)
        bitset_add(&rule->devices, i);

    for (size_t i = 0; i < count; i++) {
        struct field name = item(field, i);
        if (name.valid)
            add_device(rule, &name, map);
    }
}

static void read_rule(struct rule *rule, const struct node *node, const struct map *map)
{
    struct field fields[RULE_KEY_COUNT];

    if (!keys_read(node, rule_keys, RULE_KEY_COUNT, fields))
        return;

    *rule = (struct rule){
        .role = fields[RULE_ROLE].valid ? node_copy_text(fields[RULE_ROLE].node) : NULL,
        .allow = (enum allowance)fields[RULE_ALLOW].choice,
        .priority = fields[RULE_PRIORITY].flag,
        .place = node_copy_place(node),
    };
    read_networks(rule, &fields[RULE_FROM]);
    read_devices_of(rule, &fields[RULE_DEVICES], map);
}

static void warn_if_unreachable(const struct access *access, size_t index, const struct node *node,
                                bool has_tls)
{
    if (access->rules[index].role && !has_tls)
        node_warning(node, "found a rule that can never match, expected a \"tls\" listener: only a "
                           "certificate gives a role");
    else if (access_is_shadowed(access, index))
        node_warning(node, "found a rule that can never match, expected it before the earlier "
                           "rules that cover it");
}

void read_access(struct map *map, const struct node *list, bool has_tls)
{
    struct problems *problems = node_problems(list);
    struct access *access = &map->access;
    size_t count = node_length(list);
    size_t n_networks = 0;

    access->enforced = true;
    access->rules = calloc(count + 1, sizeof(*access->rules));
    problems->out_of_memory |= !access->rules;
    if (count == 0)
        node_warning(list, "found no rule in access, expected one: every client is refused");

    for (; access->rules && access->n_rules < count; access->n_rules++) {
        read_rule(&access->rules[access->n_rules], node_child(list, access->n_rules), map);
        n_networks += access->rules[access->n_rules].n_networks;
    }
    if (n_networks > CONFIG_SELECTOR_MAX)
        node_error(list, "found %zu addresses in the rules, expected at most %d", n_networks,
                   CONFIG_SELECTOR_MAX);

    for (size_t i = 0; i < count && !problems_have_errors(problems); i++) {
        warn_if_unreachable(access, i, node_child(list, i), has_tls);
        for (size_t device = 0; device < map->n_devices; device++) {
            if (bitset_has(&access->rules[i].devices, device))
                bitset_add(&map->devices[device]->rules, i);
        }
    }
}

#include "daemon/reload/device_changes.h"

static const char *name_of(const struct device *device)
{
    return device ? device->name : "no device";
}

bool devices_are_same(const struct device *a, const struct device *b)
{
    return strcmp(name_of(a), name_of(b)) == 0;
}

/* A line for all the ids that have gone from one device to another. */
static void compare_units(struct notes *lines, const char *where, const struct unit_table *before,
                          const struct unit_table *after)
{
    struct bitset listed = { 0 };

    for (size_t first = 0; first < UNIT_ID_COUNT; first++) {
        struct bitset alike = { 0 };

        if (bitset_has(&listed, first) ||
            devices_are_same(before->devices[first], after->devices[first]))
            continue;
        for (size_t unit = first; unit < UNIT_ID_COUNT; unit++) {
            if (before->devices[unit] == before->devices[first] &&
                after->devices[unit] == after->devices[first]) {
                bitset_add(&alike, unit);
                bitset_add(&listed, unit);
            }
        }
        notes_add(lines, "unit id %s%s: %s -> %s", units_format(&alike).text, where,
                  name_of(before->devices[first]), name_of(after->devices[first]));
    }
}

/* What the clients of one of the new listeners reached before. A listener may have moved. */
static const struct unit_table *find_old_table(const struct config *before,
                                               const struct listener_settings *listener)
{
    static const struct unit_table none;
    const struct unit_table *found = &none;

    for (int i = 0; i < (int)before->n_listen; i++) {
        if (listeners_have_same_address(&before->listen[i], listener))
            return routing_table(&before->map->routing, i);
        if (text_equals(before->listen[i].name, listener->name))
            found = routing_table(&before->map->routing, i);
    }
    return found;
}

/* Listeners that share a name, and did before, are told of once. */
static void compare_units_by_listener(struct notes *lines, const struct config *before,
                                      const struct config *after)
{
    const struct routing *routing = &after->map->routing;
    const struct unit_table *old[CONFIG_LISTENERS_MAX];

    for (int i = 0; i < (int)after->n_listen; i++) {
        const struct unit_table *table = routing_table(routing, i);
        int first = 0;

        old[i] = find_old_table(before, &after->listen[i]);
        while (old[first] != old[i] || routing_table(routing, first) != table)
            first++;
        if (first == i)
            compare_units(
                lines,
                phrase_format(" on %s", table->name ? table->name : "listeners with no name").text,
                old[i], table);
    }
}

static void compare_key(struct notes *lines, const char *owner, const char *key, const char *before,
                        const char *after)
{
    if (strcmp(before, after) != 0)
        notes_add(lines, "%s%s%s %s -> %s", owner, *owner ? ": " : "", key, before, after);
}

static bool have_same_identity(const struct identity *a, const struct identity *b)
{
    int object = 0;

    while (object < IDENTITY_OBJECT_COUNT && strcmp(a->objects[object], b->objects[object]) == 0)
        object++;
    return object == IDENTITY_OBJECT_COUNT;
}

static void compare_devices(struct notes *lines, const struct device *before,
                            const struct device *after)
{
    static const char *const gaps[] = { "exception", "zero" };
    static const char *const flags[] = { "false", "true" };

    compare_key(lines, after->name, "gaps", gaps[before->zero_gaps], gaps[after->zero_gaps]);
    compare_key(lines, after->name, "whole_writes", flags[before->whole_writes],
                flags[after->whole_writes]);
    compare_key(lines, after->name, "stale_reads", stale_reads_names[before->stale_reads],
                stale_reads_names[after->stale_reads]);
    for (int kind = 0; kind < TABLE_KIND_COUNT; kind++)
        compare_key(lines, after->name, phrase_format("%s served from", table_names[kind]).text,
                    table_names[before->served_from[kind]], table_names[after->served_from[kind]]);
    if (!have_same_identity(&before->identity, &after->identity))
        notes_add(lines, "%s: its identity", after->name);
    if (memcmp(&before->status_coils, &after->status_coils, sizeof(before->status_coils)) != 0)
        notes_add(lines, "%s: its exception_status", after->name);
}

static bool have_same_writable(const struct rule *a, const struct rule *b)
{
    return a->n_writable == b->n_writable &&
           (a->n_writable == 0 ||
            memcmp(a->writable, b->writable, a->n_writable * sizeof(*a->writable)) == 0);
}

static struct phrase describe_writable(const struct rule *rule)
{
    return rule->n_writable > 0 ? rule_format_writable(rule) : phrase_format("all");
}

/* A rule is known only by its place, so nothing can be said once rules have come or gone. */
static void compare_writable(struct notes *lines, const struct access *before,
                             const struct access *after)
{
    for (size_t i = 0; before->n_rules == after->n_rules && i < after->n_rules; i++) {
        const struct rule *old = &before->rules[i];
        const struct rule *rule = &after->rules[i];

        if (old->allow == rule->allow && !have_same_writable(old, rule))
            notes_add(lines, "access rule %zu: writable %s -> %s", i + 1,
                      describe_writable(old).text, describe_writable(rule).text);
    }
}

static bool rules_differ(const struct rule *a, const struct rule *b)
{
    return a->allow != b->allow || a->names_listeners != b->names_listeners ||
           a->priority != b->priority || !text_equals(a->role, b->role) ||
           memcmp(&a->listeners, &b->listeners, sizeof(a->listeners)) != 0 ||
           !have_same_writable(a, b) || a->n_networks != b->n_networks ||
           (a->n_networks > 0 &&
            memcmp(a->networks, b->networks, a->n_networks * sizeof(*a->networks)) != 0);
}

bool access_rules_differ(const struct map *before, const struct map *after)
{
    bool differ = before->access.enforced != after->access.enforced ||
                  before->access.n_rules != after->access.n_rules;

    for (size_t i = 0; !differ && i < before->access.n_rules; i++)
        differ = rules_differ(&before->access.rules[i], &after->access.rules[i]);

    /* A rule knows devices by their places in the file, which may have shifted. */
    for (size_t i = 0; !differ && i < before->n_devices; i++) {
        const struct device *device = map_device_named(after, before->devices[i]->name);
        differ = device &&
                 memcmp(&device->rules, &before->devices[i]->rules, sizeof(device->rules)) != 0;
    }
    return differ;
}

void device_changes_list(struct notes *lines, const struct config *old_config,
                         const struct config *config)
{
    static const char *const unknown_units[] = { "exception", "ignore" };
    const struct map *before = old_config->map;
    const struct map *after = config->map;

    if (before->routing.is_by_listener || after->routing.is_by_listener)
        compare_units_by_listener(lines, old_config, config);
    else
        compare_units(lines, "", before->routing.tables, after->routing.tables);
    compare_key(lines, "", "unknown_unit", unknown_units[before->ignore_unknown_units],
                unknown_units[after->ignore_unknown_units]);
    if (access_rules_differ(before, after))
        notes_add(lines, "the access rules");
    compare_writable(lines, &before->access, &after->access);

    for (size_t i = 0; i < before->n_devices; i++) {
        const struct device *old = before->devices[i];
        const struct device *device = map_device_named(after, old->name);

        if (!device)
            continue;
        compare_key(lines, device->name, "listeners",
                    routing_format_listeners(&before->routing, old).text,
                    routing_format_listeners(&after->routing, device).text);
        compare_devices(lines, old, device);
    }
}

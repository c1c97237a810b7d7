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
static void compare_units(struct notes *lines, const struct map *old, const struct map *new)
{
    struct bitset listed = { 0 };

    for (size_t first = 0; first < UNIT_ID_COUNT; first++) {
        struct bitset alike = { 0 };

        if (bitset_has(&listed, first) || devices_are_same(old->units[first], new->units[first]))
            continue;
        for (size_t unit = first; unit < UNIT_ID_COUNT; unit++) {
            if (old->units[unit] == old->units[first] && new->units[unit] == new->units[first]) {
                bitset_add(&alike, unit);
                bitset_add(&listed, unit);
            }
        }
        notes_add(lines, "unit id %s: %s -> %s", units_format(&alike).text,
                  name_of(old->units[first]), name_of(new->units[first]));
    }
}

static void compare_choice(struct notes *lines, const char *owner, const char *key, const char *old,
                           const char *new)
{
    if (strcmp(old, new) != 0)
        notes_add(lines, "%s%s%s %s -> %s", owner, *owner ? ": " : "", key, old, new);
}

static bool have_same_identity(const struct identity *a, const struct identity *b)
{
    int object = 0;

    while (object < IDENTITY_OBJECT_COUNT && strcmp(a->objects[object], b->objects[object]) == 0)
        object++;
    return object == IDENTITY_OBJECT_COUNT;
}

static void compare_devices(struct notes *lines, const struct device *old, const struct device *new)
{
    static const char *const gaps[] = { "exception", "zero" };
    static const char *const flags[] = { "false", "true" };

    compare_choice(lines, new->name, "gaps", gaps[old->zero_gaps], gaps[new->zero_gaps]);
    compare_choice(lines, new->name, "whole_writes", flags[old->whole_writes],
                   flags[new->whole_writes]);
    for (int kind = 0; kind < TABLE_KIND_COUNT; kind++)
        compare_choice(lines, new->name, phrase_format("%s served from", table_names[kind]).text,
                       table_names[old->served_from[kind]], table_names[new->served_from[kind]]);
    if (!have_same_identity(&old->identity, &new->identity))
        notes_add(lines, "%s: its identity", new->name);
    if (memcmp(&old->status_coils, &new->status_coils, sizeof(old->status_coils)) != 0)
        notes_add(lines, "%s: its exception_status", new->name);
}

static bool rules_differ(const struct rule *a, const struct rule *b)
{
    return a->allow != b->allow || a->names_listeners != b->names_listeners ||
           a->priority != b->priority || !text_equals(a->role, b->role) ||
           memcmp(&a->listeners, &b->listeners, sizeof(a->listeners)) != 0 ||
           a->n_networks != b->n_networks ||
           (a->n_networks > 0 &&
            memcmp(a->networks, b->networks, a->n_networks * sizeof(*a->networks)) != 0);
}

bool access_rules_differ(const struct map *old, const struct map *new)
{
    bool differ =
        old->access.enforced != new->access.enforced || old->access.n_rules != new->access.n_rules;

    for (size_t i = 0; !differ && i < old->access.n_rules; i++)
        differ = rules_differ(&old->access.rules[i], &new->access.rules[i]);

    /* A rule knows devices by their places in the file, which may have shifted. */
    for (size_t i = 0; !differ && i < old->n_devices; i++) {
        const struct device *device = map_device_named(new, old->devices[i]->name);
        differ =
            device && memcmp(&device->rules, &old->devices[i]->rules, sizeof(device->rules)) != 0;
    }
    return differ;
}

void device_changes_list(struct notes *lines, const struct map *old, const struct map *new)
{
    static const char *const unknown_units[] = { "exception", "ignore" };

    compare_units(lines, old, new);
    compare_choice(lines, "", "unknown_unit", unknown_units[old->ignore_unknown_units],
                   unknown_units[new->ignore_unknown_units]);
    if (access_rules_differ(old, new))
        notes_add(lines, "the access rules");

    for (size_t i = 0; i < old->n_devices; i++) {
        const struct device *device = map_device_named(new, old->devices[i]->name);

        if (device)
            compare_devices(lines, old->devices[i], device);
    }
}

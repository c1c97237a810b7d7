#include "daemon/reload/losses.h"

#include <errno.h>

#include "daemon/reload/device_changes.h"
#include "daemon/reload/point_changes.h"
#include "map/write/write.h"

/* A table's points lie in one array, by address, so this order keeps them together and sorted. */
static int compare_points(const void *a, const void *b)
{
    return COMPARE(*(const uintptr_t *)a, *(const uintptr_t *)b);
}

static void sort(struct buffer *points)
{
    if (points->length > 0)
        qsort(points->data, points->length / sizeof(void *), sizeof(void *), compare_points);
}

int losses_find(struct losses *losses, const struct migration *migration, const struct map *old,
                const struct map *next)
{
    const struct pair *pairs = (const void *)migration->pairs.data;

    *losses =
        (struct losses){ .old = old, .next = next, .rules_differ = access_rules_differ(old, next) };
    buffer_append(&losses->points[LOSS_REMOVED], buffer_text(&migration->unpaired),
                  migration->unpaired.length);
    for (size_t i = 0; i < migration->pairs.length / sizeof(*pairs); i++) {
        if (points_differ_on_the_wire(pairs[i].old, pairs[i].next))
            buffer_append(&losses->points[LOSS_ALTERED], &pairs[i].old, sizeof(void *));
        else if (pairs[i].next->read_only && !pairs[i].old->read_only)
            buffer_append(&losses->points[LOSS_READ_ONLY], &pairs[i].old, sizeof(void *));
    }
    for (int kind = 0; kind < LOSS_KIND_COUNT; kind++) {
        if (losses->points[kind].failed)
            return -ENOMEM;
        sort(&losses->points[kind]);
    }
    return 0;
}

void losses_clear(struct losses *losses)
{
    for (int kind = 0; kind < LOSS_KIND_COUNT; kind++)
        buffer_clear(&losses->points[kind]);
}

/*
 * How many of some sorted points end before an address of a table, or with `counts_overlap` start
 * before it.
 */
static size_t count_before(const struct buffer *sorted, const struct table *table, uint32_t address,
                           bool counts_overlap)
{
    const struct point *const *points = (const void *)sorted->data;
    size_t low = 0;

    for (size_t high = sorted->length / sizeof(void *); low < high;) {
        size_t middle = low + (high - low) / 2;
        const struct point *point = points[middle];
        uint32_t end = counts_overlap ? point->address + 1 : range_end(point_range(point));

        if (point_table(point) == table ? end <= address
                                        : (uintptr_t)point < (uintptr_t)table->points)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* One range that a client uses, of a device that both maps have. */
struct use {
    const struct client_usage *client;
    const struct used_range *used;
    const struct device *old;
    const struct device *next;
    enum table_kind kind;
};

static struct phrase subject_of(const struct use *use)
{
    return phrase_format("client %s %s", endpoint_format(use->client->address).text,
                         use->used->is_written ? "writes" : "reads");
}

static struct phrase describe_range(const struct use *use)
{
    return phrase_format("%s %s %s of %s", subject_of(use).text, table_short_names[use->kind],
                         address_format_range(ADDRESSING_WIRE, use->kind, use->used->range).text,
                         use->old->name);
}

/* Returns whether there was any. */
static bool list_points(struct notes *lines, const struct losses *losses, enum loss loss,
                        const struct use *use, const struct table *table)
{
    static const char *const loss_names[LOSS_KIND_COUNT] = { "removed", "moved or encoded anew",
                                                             "now read-only" };
    const struct buffer *sorted = &losses->points[loss];
    size_t first = count_before(sorted, table, use->used->range.start, false);
    size_t count = count_before(sorted, table, range_end(use->used->range), true) - first;

    if (count > 0)
        notes_add(
            lines, "%s %s%s, which %s %s", subject_of(use).text,
            point_format_name(((const struct point *const *)(void *)sorted->data)[first]).text,
            count > 1 ? phrase_format(" and %zu more", count - 1).text : "",
            count > 1 ? "are" : "is", loss_names[loss]);
    return count > 0;
}

static bool is_read_alone(const struct device *device, const struct use *use)
{
    const struct table *table = device_table(device, use->kind);

    return !use->used->is_written && table_for_read(table, use->used->range) != table;
}

static bool is_served_as_before(const struct use *use)
{
    struct range range = use->used->range;

    if (device_forwards(use->next))
        return true; /* only its remote device knows */
    if (device_forwards(use->old))
        return use->used->is_written
                   ? !write_check_access(device_table(use->next, use->kind), range,
                                         use->next->whole_writes)
                          .kind
                   : is_read_alone(use->next, use) || device_can_read(use->next, use->kind, range);
    if (use->old->served_from[use->kind] != use->next->served_from[use->kind])
        return false;
    if (use->used->is_written)
        return use->old->whole_writes || !use->next->whole_writes ||
               write_check_access(device_table(use->next, use->kind), range, true).kind !=
                   WRITE_ERROR_SPLIT_NUMBER;
    if (is_read_alone(use->next, use))
        return is_read_alone(use->old, use) || !device_can_read(use->old, use->kind, range);
    return device_can_read(use->next, use->kind, range) ||
           !device_can_read(use->old, use->kind, range);
}

static bool list_table(struct notes *lines, const struct losses *losses, const struct use *use,
                       const struct table *table)
{
    bool has_any = list_points(lines, losses, LOSS_REMOVED, use, table);

    has_any |= list_points(lines, losses, LOSS_ALTERED, use, table);
    has_any |= use->used->is_written && list_points(lines, losses, LOSS_READ_ONLY, use, table);
    return has_any;
}

static bool is_allowed(const struct access *access, const struct use *use)
{
    struct access_decision decision = access_decide(access, use->client->grant, &use->next->rules);
    const struct rule *rule = access_limiting_rule(access, decision);

    if (!use->used->is_written)
        return decision.allow >= ALLOW_READ;
    return decision.allow == ALLOW_WRITE &&
           (!rule || rule_has_writable(rule, use->kind, use->used->range));
}

static void list_range(struct notes *lines, const struct losses *losses, const struct use *use)
{
    const struct table *table = device_table(use->old, use->kind);
    bool has_any = !is_read_alone(use->old, use) && list_table(lines, losses, use, table);

    /* A longer range may have swallowed a read of one register. */
    has_any |=
        table->alone && !use->used->is_written && list_table(lines, losses, use, table->alone);
    if (!has_any && !is_served_as_before(use))
        notes_add(lines, "%s, which is no longer served as it was", describe_range(use).text);
    if (losses->rules_differ && !is_allowed(&losses->next->access, use))
        notes_add(lines, "%s, which the access rules now deny it", describe_range(use).text);
}

static void list_unit(struct notes *lines, const struct losses *losses,
                      const struct client_usage *client, int unit)
{
    struct use use = { .client = client,
                       .old = client->old_units[unit],
                       .next = client->next_units[unit] };

    if (!devices_are_same(use.old, use.next)) {
        notes_add(lines, "client %s uses unit id %d, which no longer reaches %s",
                  endpoint_format(client->address).text, unit, use.old->name);
        return;
    }
    for (use.used = client->usage->ranges; use.used < client->usage->ranges + client->usage->count;
         use.used++) {
        use.kind = (enum table_kind)use.used->table;
        if (use.used->unit == unit || use.used->unit == SEVERAL_UNITS)
            list_range(lines, losses, &use);
    }
}

void losses_list(struct notes *lines, const struct losses *losses,
                 const struct client_usage *client)
{
    struct bitset left = client->usage->units;

    for (int unit; (unit = bitset_first_common(&left, &left)) >= 0;) {
        bitset_remove(&left, (size_t)unit);
        if (client->old_units[unit])
            list_unit(lines, losses, client, unit);
    }
}

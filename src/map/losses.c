#include "map/losses.h"

#include <errno.h>

#include "map/device_changes.h"
#include "map/point_changes.h"

static const struct phrase nothing;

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

int losses_find(struct losses *losses, const struct carry *carry, const struct map *old,
                const struct map *new)
{
    const struct pair *pairs = (const void *)carry->pairs.data;

    *losses =
        (struct losses){ .old = old, .new = new, .rules_differ = access_rules_differ(old, new) };
    buffer_append(&losses->gone, buffer_text(&carry->unpaired), carry->unpaired.length);
    for (size_t i = 0; i < carry->pairs.length / sizeof(*pairs); i++) {
        if (points_differ_on_the_wire(pairs[i].old, pairs[i].new))
            buffer_append(&losses->gone, &pairs[i].old, sizeof(void *));
        else if (pairs[i].new->read_only && !pairs[i].old->read_only)
            buffer_append(&losses->read_only, &pairs[i].old, sizeof(void *));
    }
    sort(&losses->gone);
    sort(&losses->read_only);
    return losses->gone.failed || losses->read_only.failed ? -ENOMEM : 0;
}

void losses_clear(struct losses *losses)
{
    buffer_clear(&losses->gone);
    buffer_clear(&losses->read_only);
}

/* The first of some sorted points that has a cell in this range of a table, or NULL. */
static const struct point *find_in_range(const struct buffer *sorted, const struct table *table,
                                         struct range range)
{
    const struct point *const *points = (const void *)sorted->data;
    size_t count = sorted->length / sizeof(void *);
    size_t low = 0;

    for (size_t high = count; low < high;) {
        size_t middle = low + (high - low) / 2;
        const struct point *point = points[middle];

        if (point_table(point) == table ? range_end(point_range(point)) <= range.start
                                        : (uintptr_t)point < (uintptr_t)table->points)
            low = middle + 1;
        else
            high = middle;
    }
    return low < count && point_table(points[low]) == table &&
                   points[low]->address < range_end(range)
               ? points[low]
               : NULL;
}

static struct phrase explain_range(const struct losses *losses, int unit,
                                   const struct used_range *used, const struct grant *grant)
{
    const struct device *old = losses->old->units[unit];
    const struct device *new = losses->new->units[unit];
    enum table_kind kind = (enum table_kind)used->table;
    const char *verb = used->is_written ? "writes" : "reads";
    const struct point *point = find_in_range(&losses->gone, device_table(old, kind), used->range);

    if (point)
        return phrase_format("%s %s, which is gone, or has another place or encoding", verb,
                             point_format_name(point).text);
    if (used->is_written &&
        (point = find_in_range(&losses->read_only, device_table(old, kind), used->range)))
        return phrase_format("writes %s, which is now read-only", point_format_name(point).text);
    if (old->served_from[kind] != new->served_from[kind] ||
        (device_can_read(old, kind, used->range) && !device_can_read(new, kind, used->range)))
        return phrase_format(
            "%s %s %s of %s, which is no longer served as it was", verb, table_short_names[kind],
            address_format_range(ADDRESSING_WIRE, kind, used->range).text, old->name);
    if (losses->rules_differ && access_decide(&losses->new->access, grant, &new->rules).allow <
                                    (used->is_written ? ALLOW_WRITE : ALLOW_READ))
        return phrase_format("%s %s, which the access rules now deny it", verb, new->name);
    return nothing;
}

static struct phrase explain_unit(const struct losses *losses, int unit, const struct usage *usage,
                                  const struct grant *grant)
{
    const struct device *old = losses->old->units[unit];
    struct phrase reason = nothing;

    if (!devices_are_same(old, losses->new->units[unit]))
        return phrase_format("uses unit id %d, which no longer reaches %s", unit, old->name);
    for (size_t i = 0; i < usage->count && reason.text[0] == '\0'; i++) {
        if (usage->ranges[i].unit == unit || usage->ranges[i].unit == SEVERAL_UNITS)
            reason = explain_range(losses, unit, &usage->ranges[i], grant);
    }
    return reason;
}

struct phrase losses_explain(const struct losses *losses, const struct usage *usage,
                             const struct grant *grant)
{
    struct phrase reason = nothing;
    struct bitset left = usage->units;

    for (int unit; reason.text[0] == '\0' && (unit = bitset_first_common(&left, &left)) >= 0;) {
        bitset_remove(&left, (size_t)unit);
        if (losses->old->units[unit])
            reason = explain_unit(losses, unit, usage, grant);
    }
    return reason;
}

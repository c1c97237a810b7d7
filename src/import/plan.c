#include "import/plan.h"

#include <search.h>

#include "import/sheet/cell.h"

struct planned_device *plan_add_device(struct plan *plan, const struct unit_ids *ids,
                                       enum addressing addressing)
{
    struct planned_device *device = malloc(sizeof(*device));

    plan->out_of_memory |= !device;
    if (device) {
        *device =
            (struct planned_device){ plan->n_devices, .unit_ids = *ids, .addressing = addressing };
        plan->devices[plan->n_devices++] = device;
    }
    return device;
}

static void planned_device_free(struct planned_device *device)
{
    for (size_t i = 0; i < ARRAY_SIZE(device->identity); i++)
        free(device->identity[i]);
    for (size_t i = 0; i < ARRAY_SIZE(device->cells); i++)
        free(device->cells[i]);
    free(device->label);
    free(device->name);
    free(device);
}

struct item *item_new(struct plan *plan)
{
    struct item *item = malloc(sizeof(*item));

    plan->out_of_memory |= !item;
    if (item)
        *item = (struct item){ .point = { .count = 1, .bit = NO_BIT, .scaling = SCALING_NONE } };
    return item;
}

void item_free(struct item *item)
{
    point_clear(&item->point);
    buffer_clear(&item->keys);
    free(item->label);
    free(item);
}

void item_add_key(struct item *item, const char *key, const char *literal)
{
    buffer_format(&item->keys, " %s = %s;", key, literal);
    item->n_values++;
}

struct phrase item_format_address(const struct item *item)
{
    const struct point *point = &item->point;

    return point->table == TABLE_FILE_RECORDS
               ? phrase_format("%u", address_record(point->address))
               : address_format(item->device->addressing, point->table, point->address);
}

bool item_texts_fit(const struct item *item)
{
    return quoted_length(item->point.unit) <= CONFIG_TEXT_MAX &&
           quoted_length(item->label) + strlen(": ") + quoted_length(item->point.description) <=
               CONFIG_TEXT_MAX;
}

/* Items that overlap are equal. */
static int compare_places(const void *left, const void *right)
{
    const struct item *a = left;
    const struct item *b = right;
    struct footprint a_bits = point_footprint(&a->point);
    struct footprint b_bits = point_footprint(&b->point);

    if (a->device != b->device)
        return COMPARE(a->device->index, b->device->index);
    if (a->point.table != b->point.table)
        return COMPARE(b->point.table, a->point.table); /* holding registers first */
    return footprints_overlap(a_bits, b_bits) ? 0 : COMPARE(a_bits.start, b_bits.start);
}

const struct item *plan_find_overlap(const struct plan *plan, const struct item *item)
{
    const struct item *const *found = tfind(item, &plan->tree, compare_places);

    return found ? *found : NULL;
}

void plan_add(struct plan *plan, struct item *item)
{
    if (item->keys.failed || !tsearch(item, &plan->tree, compare_places)) {
        plan->out_of_memory = true;
        item_free(item);
        return;
    }
    item->device->n_points[item->point.table]++;
    buffer_append(&plan->items, &item, sizeof(void *));
    plan->out_of_memory |= plan->items.failed;
}

static int compare_pointers(const void *a, const void *b)
{
    return compare_places(*(const struct item *const *)a, *(const struct item *const *)b);
}

void plan_sort(struct plan *plan)
{
    if (plan_count(plan) > 0)
        qsort(plan->items.data, plan_count(plan), sizeof(void *), compare_pointers);
}

static void free_node(void *item)
{
    item_free(item);
}

void plan_clear(struct plan *plan)
{
    tdestroy(plan->tree, free_node);
    buffer_clear(&plan->items);
    for (size_t i = 0; i < plan->n_devices; i++)
        planned_device_free(plan->devices[i]);
}

#include "import/plan.h"

#include <search.h>

#include "import/sheet/cell.h"

static void planned_device_free(struct planned_device *device)
{
    for (size_t i = 0; i < ARRAY_SIZE(device->identity); i++)
        free(device->identity[i]);
    for (size_t i = 0; i < ARRAY_SIZE(device->cells); i++)
        free(device->cells[i]);
    tdestroy(device->point_names, keep_node);
    buffer_clear(&device->listeners);
    buffer_clear(&device->remote_keys);
    free(device->upstream);
    free(device->label);
    free(device->name);
    free(device);
}

DEFINE_CLEANUP(struct planned_device, planned_device_free)

static int compare_devices(const void *left, const void *right)
{
    const struct planned_device *a = left;
    const struct planned_device *b = right;
    int by_label = strcmp(a->label ? a->label : "", b->label ? b->label : "");

    if (by_label != 0)
        return by_label;
    if (a->unit_ids.count != b->unit_ids.count)
        return COMPARE(a->unit_ids.count, b->unit_ids.count);
    return memcmp(a->unit_ids.list, b->unit_ids.list, a->unit_ids.count);
}

struct planned_device *plan_find_device(const struct plan *plan, const char *label,
                                        const struct unit_ids *ids)
{
    struct planned_device key = { .label = (char *)label, .unit_ids = *ids };
    struct planned_device *const *found = tfind(&key, &plan->device_tree, compare_devices);

    return found ? *found : NULL;
}

static struct planned_device *planned_device_new(const char *label, const struct unit_ids *ids)
{
    CLEANUP(planned_device_freep) struct planned_device *device = calloc(1, sizeof(*device));

    if (!device)
        return NULL;
    device->unit_ids = *ids;
    device->label = label ? strdup(label) : NULL;
    return device->label || !label ? TAKE(device) : NULL;
}

struct planned_device *plan_add_device(struct plan *plan, const char *label,
                                       const struct unit_ids *ids, enum addressing addressing)
{
    CLEANUP(planned_device_freep) struct planned_device *device = planned_device_new(label, ids);

    if (!plan->devices)
        plan->devices = calloc(DEVICES_MAX, sizeof(void *));
    if (!device || !plan->devices || !tsearch(device, &plan->device_tree, compare_devices)) {
        plan->out_of_memory = true;
        return NULL;
    }
    device->index = plan->n_devices;
    device->addressing = addressing;
    plan->devices[plan->n_devices++] = device;
    return TAKE(device);
}

struct planned_point *planned_point_new(struct plan *plan)
{
    struct planned_point *planned = malloc(sizeof(*planned));

    plan->out_of_memory |= !planned;
    if (planned)
        *planned = (struct planned_point){
            .point = { .count = 1, .bit = NO_BIT, .scaling = SCALING_NONE }
        };
    return planned;
}

void planned_point_free(struct planned_point *planned)
{
    point_clear(&planned->point);
    buffer_clear(&planned->keys);
    free(planned->label);
    free(planned);
}

void planned_point_add_key(struct planned_point *planned, const char *key, const char *literal)
{
    buffer_format(&planned->keys, " %s = %s;", key, literal);
    planned->n_values++;
}

struct phrase planned_point_format_address(const struct planned_point *planned)
{
    const struct point *point = &planned->point;

    if (point_is_variable(point))
        return phrase_format("%u", address_file(point->address) + 1);
    return point->table == TABLE_FILE_RECORDS
               ? phrase_format("%u", address_record(point->address))
               : address_format(planned->device->addressing, point->table, point->address);
}

bool planned_point_texts_fit(const struct planned_point *planned)
{
    return quoted_length(planned->point.unit) <= CONFIG_TEXT_MAX &&
           quoted_length(planned->label) + strlen(": ") +
                   quoted_length(planned->point.description) <=
               CONFIG_TEXT_MAX;
}

/* Points that overlap are equal. */
static int compare_addresses(const void *left, const void *right)
{
    const struct planned_point *a = left;
    const struct planned_point *b = right;
    struct footprint a_bits = point_footprint(&a->point);
    struct footprint b_bits = point_footprint(&b->point);

    if (a->device != b->device)
        return COMPARE(a->device->index, b->device->index);
    if (a->point.table != b->point.table)
        return COMPARE(b->point.table, a->point.table); /* holding registers first */
    return footprints_overlap(a_bits, b_bits) ? 0 : COMPARE(a_bits.start, b_bits.start);
}

const struct planned_point *plan_find_overlap(const struct plan *plan,
                                              const struct planned_point *planned)
{
    const struct planned_point *const *found = tfind(planned, &plan->tree, compare_addresses);

    return found ? *found : NULL;
}

void plan_take_point(struct plan *plan, struct planned_point *planned)
{
    if (planned->keys.failed || !tsearch(planned, &plan->tree, compare_addresses)) {
        plan->out_of_memory = true;
        planned_point_free(planned);
        return;
    }
    planned->device->n_points[planned->point.table]++;
    buffer_append(&plan->points, &planned, sizeof(void *));
    plan->out_of_memory |= plan->points.failed;
}

static int compare_pointers(const void *a, const void *b)
{
    return compare_addresses(*(const struct planned_point *const *)a,
                             *(const struct planned_point *const *)b);
}

void plan_sort(struct plan *plan)
{
    if (plan_count_points(plan) > 0)
        qsort(plan->points.data, plan_count_points(plan), sizeof(void *), compare_pointers);
}

static void free_node(void *planned)
{
    planned_point_free(planned);
}

void plan_clear(struct plan *plan)
{
    tdestroy(plan->tree, free_node);
    buffer_clear(&plan->points);
    for (size_t i = 0; i < plan->n_devices; i++)
        planned_device_free(plan->devices[i]);
    tdestroy(plan->device_tree, keep_node);
    free(plan->devices);
}

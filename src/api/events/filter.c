#include "api/events/filter.h"

#include <sys/param.h>

/* A target by where its cells are in memory, which orders all tables of all devices. */
struct span {
    struct target target;
    uintptr_t start;
    uintptr_t end;
    uintptr_t reach; /* the furthest end so far */
};

static struct span span_of(struct target target)
{
    uintptr_t start = (uintptr_t)target_cells(target);

    return (struct span){ target, start,
                          start + target_range(target).count * cell_size(target.point->table) };
}

static int compare_spans(const void *a, const void *b)
{
    return COMPARE(((const struct span *)a)->start, ((const struct span *)b)->start);
}

size_t choice_count_targets(const struct choice *choice)
{
    return choice->spans.length / sizeof(struct span);
}

struct target choice_target(const struct choice *choice, size_t index)
{
    return ((const struct span *)(const void *)choice->spans.data)[index].target;
}

bool choice_read(struct choice *choice, struct call *call)
{
    CLEANUP(buffer_clear) struct buffer found = { 0 };

    if (!call_find_targets(call, &found) || !call_find_device(call, &choice->device))
        return false;

    for (size_t i = 0; i < found.length / sizeof(struct target); i++) {
        struct phrase name = target_format(((const struct target *)(void *)found.data)[i]);
        buffer_append(&choice->point_names, name.text, strlen(name.text) + 1);
    }
    if (choice->device)
        choice->device_name = strdup(choice->device->name);
    choice_resolve(choice, call->api->map);

    bool failed = choice->point_names.failed || choice->spans.failed ||
                  (choice->device && !choice->device_name);
    return !failed || call_fail_memory(call);
}

void choice_resolve(struct choice *choice, const struct map *map)
{
    const struct buffer *names = &choice->point_names;
    struct phrase unused;
    struct target target;

    if (choice->device_name)
        choice->device = map_device_named(map, choice->device_name);

    choice->spans.length = 0;
    for (size_t at = 0; at < names->length; at += strlen(names->data + at) + 1) {
        if (target_parse(&target, map, names->data + at, false, &unused) == LOOKUP_FOUND) {
            struct span span = span_of(target);
            buffer_append(&choice->spans, &span, sizeof(span));
        }
    }

    struct span *spans = (void *)choice->spans.data;
    size_t count = choice_count_targets(choice);
    if (count > 0)
        qsort(spans, count, sizeof(*spans), compare_spans);
    for (size_t i = 0; i < count; i++)
        spans[i].reach = MAX(spans[i].end, i > 0 ? spans[i - 1].reach : 0);
}

void choice_clear(struct choice *choice)
{
    free(choice->device_name);
    buffer_clear(&choice->point_names);
    buffer_clear(&choice->spans);
}

bool choice_has_device(const struct choice *choice, const struct device *device)
{
    return !choice->device_name || (device && device == choice->device);
}

/* The index of the first span that ends after `start`. */
static size_t first_reaching(const struct choice *choice, uintptr_t start)
{
    const struct span *spans = (const void *)choice->spans.data;
    size_t low = 0;

    for (size_t high = choice_count_targets(choice); low < high;) {
        size_t middle = low + (high - low) / 2;
        if (spans[middle].reach <= start)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* Given that they share cells. Only flags of one register can do that and still be apart. */
static bool is_told_of(struct target chosen, struct target written)
{
    /* A reader that named a flag would take its register's value for the flag's. */
    if (written.kind == TARGET_CELL && chosen.kind != TARGET_CELL)
        return false;
    return point_bits(target_type(chosen)) & point_bits(target_type(written));
}

struct range choice_find_run(const struct choice *choice, struct target first, struct range among)
{
    if (!choice_has_device(choice, first.point->device))
        return (struct range){ 0 };
    if (choice->point_names.length == 0)
        return among;

    const struct span *spans = (const void *)choice->spans.data;
    size_t size = point_element_size(target_type(first));
    uintptr_t base = (uintptr_t)target_cells(first);
    uintptr_t start = base + among.start * size;
    uintptr_t end = base + range_end(among) * size;

    for (size_t i = first_reaching(choice, start);
         i < choice_count_targets(choice) && spans[i].start < end; i++) {
        if (spans[i].end > start && is_told_of(spans[i].target, first)) {
            uint32_t from = (uint32_t)((MAX(spans[i].start, start) - base) / size);
            uint32_t to = (uint32_t)howmany(MIN(spans[i].end, end) - base, size);

            return (struct range){ .start = from, .count = to - from };
        }
    }
    return (struct range){ 0 };
}

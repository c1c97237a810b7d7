#include "api/events/filter.h"

#include <sys/param.h>

#include "map/lookup.h"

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

    return (struct span){ .target = target,
                          .start = start,
                          .end =
                              start + target_range(target).count * cell_size(target.point->table) };
}

static int compare_spans(const void *a, const void *b)
{
    return COMPARE(((const struct span *)a)->start, ((const struct span *)b)->start);
}

size_t event_filter_count_targets(const struct event_filter *filter)
{
    return filter->spans.length / sizeof(struct span);
}

struct target event_filter_target(const struct event_filter *filter, size_t index)
{
    return ((const struct span *)(const void *)filter->spans.data)[index].target;
}

bool event_filter_read(struct event_filter *filter, struct api_request *request)
{
    CLEANUP(buffer_clear) struct buffer found = { 0 };

    if (!api_request_find_targets(request, &found) ||
        !api_request_find_device(request, &filter->device))
        return false;

    for (size_t i = 0; i < found.length / sizeof(struct target); i++) {
        struct phrase name = target_format(((const struct target *)(void *)found.data)[i]);
        buffer_append(&filter->point_names, name.text, strlen(name.text) + 1);
    }
    if (filter->device)
        filter->device_name = strdup(filter->device->name);
    event_filter_resolve(filter, request->api->map);

    bool failed = filter->point_names.failed || filter->spans.failed ||
                  (filter->device && !filter->device_name);
    return !failed || api_request_fail_memory(request);
}

void event_filter_resolve(struct event_filter *filter, const struct map *map)
{
    const struct buffer *names = &filter->point_names;
    struct phrase unused;
    struct target target;

    if (filter->device_name)
        filter->device = map_device_named(map, filter->device_name);

    filter->spans.length = 0;
    for (size_t at = 0; at < names->length; at += strlen(names->data + at) + 1) {
        if (target_parse(&target, map, names->data + at, false, &unused) == LOOKUP_FOUND) {
            struct span span = span_of(target);
            buffer_append(&filter->spans, &span, sizeof(span));
        }
    }

    struct span *spans = (void *)filter->spans.data;
    size_t count = event_filter_count_targets(filter);
    if (count > 0)
        qsort(spans, count, sizeof(*spans), compare_spans);
    for (size_t i = 0; i < count; i++)
        spans[i].reach = MAX(spans[i].end, i > 0 ? spans[i - 1].reach : 0);
}

void event_filter_clear(struct event_filter *filter)
{
    free(filter->device_name);
    buffer_clear(&filter->point_names);
    buffer_clear(&filter->spans);
}

bool event_filter_has_device(const struct event_filter *filter, const struct device *device)
{
    return !filter->device_name || (device && device == filter->device);
}

/* The index of the first span that ends after `start`. */
static size_t first_reaching(const struct event_filter *filter, uintptr_t start)
{
    const struct span *spans = (const void *)filter->spans.data;
    size_t low = 0;

    for (size_t high = event_filter_count_targets(filter); low < high;) {
        size_t middle = low + (high - low) / 2;
        if (spans[middle].reach <= start)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* The two targets share cells. Only flags of one register can do that and still not match. */
static bool matches(struct target wanted, struct target written)
{
    /* A reader that named a flag would take its register's value for the flag's. */
    if (written.kind == TARGET_CELL && wanted.kind != TARGET_CELL)
        return false;
    return point_bits(target_type(wanted)) & point_bits(target_type(written));
}

struct range event_filter_find_run(const struct event_filter *filter, struct target first,
                                   struct range among)
{
    if (!event_filter_has_device(filter, first.point->device))
        return (struct range){ 0 };
    if (filter->point_names.length == 0)
        return among;

    const struct span *spans = (const void *)filter->spans.data;
    size_t size = point_element_size(target_type(first));
    uintptr_t base = (uintptr_t)target_cells(first);
    uintptr_t start = base + among.start * size;
    uintptr_t end = base + range_end(among) * size;

    for (size_t i = first_reaching(filter, start);
         i < event_filter_count_targets(filter) && spans[i].start < end; i++) {
        if (spans[i].end > start && matches(spans[i].target, first)) {
            uint32_t from = (uint32_t)((MAX(spans[i].start, start) - base) / size);
            uint32_t to = (uint32_t)howmany(MIN(spans[i].end, end) - base, size);

            return (struct range){ .start = from, .count = to - from };
        }
    }
    return (struct range){ 0 };
}

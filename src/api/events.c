/* The stream of writes. */
#include "api/feed.h"
#include "api/handlers.h"
#include "api/render.h"

struct watcher {
    struct feed feed;
    const struct device *device; /* NULL for all */
    struct buffer targets;       /* empty for all */
};

struct record {
    uint64_t sequence; /* 0 for an element that went stale, which is no write */
    struct target target;
    struct origin origin;
    uint8_t cells[2 * STRING_REGISTERS_MAX * REGISTER_SIZE]; /* before, then after; cut to size */
};
_Static_assert(sizeof(struct record) <= FEED_RECORD_SIZE_MAX, "a feed must have room for it");

static const char *render(const struct feed *feed, const void *bytes, struct json_object *json)
{
    const struct record *record = bytes;
    const struct point *type = target_type(record->target);

    if (record->sequence == 0) {
        json_set_text(json, "point", target_format(record->target).text);
        json_set_text(json, "time", clock_format(record->origin.time).text);
        return "stale";
    }

    json_set_count(json, "sequence", record->sequence);
    json_set_text(json, "point", target_format(record->target).text);
    json_set(json, "old", render_value(type, record->cells));
    json_set(json, "new", render_value(type, record->cells + point_element_size(type)));
    render_origin(json, &record->origin);
    return "write";
}

static void watcher_free(struct feed *feed)
{
    struct watcher *watcher = CONTAINER_OF(feed, struct watcher, feed);

    buffer_clear(&watcher->targets);
    free(watcher);
}

static bool wants(const struct watcher *watcher, struct target target)
{
    const struct target *targets = (const void *)watcher->targets.data;
    size_t count = watcher->targets.length / sizeof(*targets);

    if (watcher->device && watcher->device != target.point->device)
        return false;
    for (size_t i = 0; i < count; i++) {
        if (target_overlaps(targets[i], target))
            return true;
    }
    return count == 0;
}

static void publish(struct api *api, const struct record *record, size_t cells_size)
{
    struct feed *feed;

    LIST_FOREACH(feed, &api->watchers, link) {
        if (wants(CONTAINER_OF(feed, struct watcher, feed), record->target))
            feed_put(feed, record, offsetof(struct record, cells) + cells_size);
    }
}

static void on_change(struct map_observer *observer, const struct change *change)
{
    struct api *api = CONTAINER_OF(observer, struct api, observer);
    size_t size = point_element_size(target_type(change->first));
    struct record record;

    for (uint32_t i = 0; i < change->count && !LIST_EMPTY(&api->watchers); i++) {
        record.sequence = api->n_writes + 1 + i;
        record.target = change->first;
        record.target.index += i;
        record.origin = *change->origin;
        memcpy(record.cells, change->before + i * size, size);
        memcpy(record.cells + size, change->after + i * size, size);
        publish(api, &record, 2 * size);
    }
    api->n_writes += change->count;
}

static void on_stale(struct map_observer *observer, struct target target, usec_t now)
{
    struct record record;

    if (target.point->fallback)
        return;
    record.sequence = 0;
    record.target = target;
    record.origin = (struct origin){ .time = now };
    publish(CONTAINER_OF(observer, struct api, observer), &record, 0);
}

void events_observe(struct api *api)
{
    api->observer = (struct map_observer){ .on_change = on_change, .on_stale = on_stale };
    LIST_INSERT_HEAD(&api->map->observers, &api->observer, link);
}

void get_events(struct call *call)
{
    static const struct feed_class class = { render, watcher_free };
    struct watcher *watcher = calloc(1, sizeof(*watcher));

    if (!watcher)
        call_fail_memory(call);
    else if (call_find_targets(call, &watcher->targets) && call_find_device(call, &watcher->device))
        feed_start(&watcher->feed, &class, &call->api->watchers, call);
    else
        watcher_free(&watcher->feed);
}

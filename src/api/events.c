/* The stream of writes. */
#include "api/choice.h"
#include "api/feed.h"
#include "api/handlers.h"
#include "api/render.h"

struct watcher {
    struct feed feed;
    struct choice choice;
    bool wants_current;
};

struct record {
    enum {
        RECORD_WRITE,
        RECORD_STALE,
        RECORD_CURRENT
    } kind;
    uint64_t sequence;
    struct target target;
    struct origin origin;
    uint8_t cells[2 * STRING_REGISTERS_MAX * REGISTER_SIZE]; /* before, then after; cut to size */
};
_Static_assert(sizeof(struct record) <= FEED_RECORD_SIZE_MAX, "a feed must have room for it");

static const char *render(const struct map *map, const void *bytes, struct json_object *json)
{
    const struct record *record = bytes;
    const struct point *type = target_type(record->target);

    if (record->kind != RECORD_WRITE) {
        json_set_text(json, "point", target_format(record->target).text);
        json_set_text(json, "time", clock_format(record->origin.time).text);
        if (record->kind == RECORD_CURRENT)
            json_set(json, "new", render_value(type, record->cells));
        return record->kind == RECORD_CURRENT ? "current" : "stale";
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

    choice_clear(&watcher->choice);
    free(watcher);
}

static void put_current(struct watcher *watcher, struct target target)
{
    size_t size = point_element_size(target_type(target));
    uint32_t count = target_is_array(target) ? target.point->count : 1;
    struct record record = { .kind = RECORD_CURRENT, .origin.time = clock_now() };

    for (uint32_t i = 0; i < count; i++) {
        record.target = target_is_array(target) ? target_of_element(target.point, i) : target;
        memcpy(record.cells, target_cells(record.target), size);
        feed_put(&watcher->feed, &record, offsetof(struct record, cells) + size);
    }
}

static void greet(struct watcher *watcher)
{
    for (size_t i = 0; watcher->wants_current && i < choice_count_targets(&watcher->choice) &&
                       watcher->feed.n_lost == 0;
         i++)
        put_current(watcher, choice_target(&watcher->choice, i));
}

static void resolve(struct feed *feed)
{
    struct watcher *watcher = CONTAINER_OF(feed, struct watcher, feed);

    choice_resolve(&watcher->choice, feed->api->map);
    greet(watcher);
}

static void publish(struct api *api, const struct record *record, size_t cells_size)
{
    struct feed *feed;

    LIST_FOREACH(feed, &api->watchers, link) {
        if (choice_has_target(&CONTAINER_OF(feed, struct watcher, feed)->choice, record->target))
            feed_put(feed, record, offsetof(struct record, cells) + cells_size);
    }
}

static void on_change(struct map_observer *observer, const struct change *change)
{
    struct api *api = CONTAINER_OF(observer, struct api, observer);
    size_t size = point_element_size(target_type(change->first));
    struct record record;

    for (uint32_t i = 0; i < change->count && !LIST_EMPTY(&api->watchers); i++) {
        record.kind = RECORD_WRITE;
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
    record.kind = RECORD_STALE;
    record.target = target;
    record.origin = (struct origin){ .time = now };
    publish(CONTAINER_OF(observer, struct api, observer), &record, 0);
}

void events_observe(struct api *api)
{
    api->observer = (struct map_observer){ .on_change = on_change, .on_stale = on_stale };
    LIST_INSERT_HEAD(&api->map->observers, &api->observer, link);
}

static bool read_watcher(struct watcher *watcher, struct call *call)
{
    if (!choice_read(&watcher->choice, call) ||
        !call_read_flag(call, "current", &watcher->wants_current))
        return false;
    return !watcher->wants_current || call_parameter(call, "point") ||
           call_fail(call, HTTP_BADREQUEST,
                     "current values are given only for the points that you name");
}

void get_events(struct call *call)
{
    static const struct feed_class class = { render, resolve, watcher_free };
    struct watcher *watcher = calloc(1, sizeof(*watcher));

    if (!watcher)
        call_fail_memory(call);
    else if (!read_watcher(watcher, call))
        watcher_free(&watcher->feed);
    else if (feed_start(&watcher->feed, &class, &call->api->watchers, call))
        greet(watcher);
}

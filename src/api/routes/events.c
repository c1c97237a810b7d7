#include "api/routes/events.h"

#include <sys/param.h>

#include "api/events/filter.h"
#include "api/events/stream.h"
#include "api/json/render.h"
#include "api/routes/handlers.h"

struct watcher {
    struct event_stream stream;
    struct event_filter filter;
    bool wants_current;
};

enum record_kind {
    RECORD_WRITE,
    RECORD_STALE,
    RECORD_CURRENT,
};

/* The events of `count` elements or cells in a row. */
struct record {
    enum record_kind kind;
    uint16_t count;
    uint64_t sequence; /* these two are the first one's */
    struct target target;
    struct origin origin;
    uint8_t cells[2 * STRING_REGISTERS_MAX * REGISTER_SIZE]; /* after, then before; cut to size */
};
_Static_assert(sizeof(struct record) <= EVENT_RECORD_SIZE_MAX, "a feed must have room for it");

static void render_element(struct json_object *json, const char *value_key, const char *state_key,
                           const struct point *type, const uint8_t *element)
{
    json_set(json, value_key, render_value(type, element));
    json_set_text(json, state_key, point_word(type, element));
}

static const char *render(const struct map *map, const void *bytes, uint32_t index,
                          struct json_object *json)
{
    const struct record *record = bytes;
    struct target target = record->target;
    const struct point *type = target_type(target);
    size_t size = point_element_size(type);
    const uint8_t *after = record->cells + index * size;

    target.index += index;
    if (record->kind != RECORD_WRITE) {
        json_set_text(json, "point", target_format(target).text);
        json_set_text(json, "time", clock_format(record->origin.time).text);
        if (record->kind == RECORD_CURRENT)
            render_element(json, "new", "new_state", type, after);
        return record->kind == RECORD_CURRENT ? "current" : "stale";
    }

    json_set_count(json, "sequence", record->sequence + index);
    json_set_text(json, "point", target_format(target).text);
    render_element(json, "old", "old_state", type, after + record->count * size);
    render_element(json, "new", "new_state", type, after);
    render_origin(json, &record->origin);
    return "write";
}

static void watcher_free(struct event_stream *stream)
{
    struct watcher *watcher = CONTAINER_OF(stream, struct watcher, stream);

    event_filter_clear(&watcher->filter);
    free(watcher);
}

/* Queues part of a change. Only writes have `before`; stale ones lack `after`. */
static void put(struct event_stream *stream, enum record_kind kind, const struct change *change,
                struct range part)
{
    size_t size = point_element_size(target_type(change->first));
    struct record record;

    for (uint32_t i = part.start; i < range_end(part); i += record.count) {
        uint8_t *end = record.cells;

        record.kind = kind;
        record.count = (uint16_t)MIN(range_end(part) - i, sizeof(record.cells) / 2 / size);
        record.sequence = stream->api->n_writes + 1 + i;
        record.target = change->first;
        record.target.index += i;
        record.origin = *change->origin;
        if (change->after)
            end = mempcpy(end, change->after + i * size, record.count * size);
        if (change->before)
            end = mempcpy(end, change->before + i * size, record.count * size);
        event_stream_put(stream, &record, (size_t)(end - (uint8_t *)&record), record.count);
    }
}

static void put_current(struct watcher *watcher, struct target target)
{
    struct change change = {
        .first = target_is_array(target) ? target_of_element(target.point, 0) : target,
        .count = target_is_array(target) ? target.point->count : 1,
        .after = target_cells(target),
        .origin = &(struct origin){ .time = clock_now() },
    };

    put(&watcher->stream, RECORD_CURRENT, &change, (struct range){ .count = change.count });
}

static void put_current_values(struct watcher *watcher)
{
    for (size_t i = 0; watcher->wants_current && i < event_filter_count_targets(&watcher->filter) &&
                       watcher->stream.n_lost == 0;
         i++)
        put_current(watcher, event_filter_target(&watcher->filter, i));
}

static void resolve(struct event_stream *stream)
{
    struct watcher *watcher = CONTAINER_OF(stream, struct watcher, stream);

    event_filter_resolve(&watcher->filter, stream->api->map);
    put_current_values(watcher);
}

static void put_matching(struct watcher *watcher, enum record_kind kind,
                         const struct change *change)
{
    for (uint32_t next = 0; next < change->count;) {
        struct range rest = { .start = next, .count = change->count - next };
        struct range run = event_filter_find_run(&watcher->filter, change->first, rest);

        if (run.count == 0)
            return;
        if (!event_stream_skip(&watcher->stream, run.count))
            put(&watcher->stream, kind, change, run);
        next = range_end(run);
    }
}

static void publish(struct api *api, enum record_kind kind, const struct change *change)
{
    struct event_stream *stream;

    LIST_FOREACH(stream, &api->watchers, link)
        put_matching(CONTAINER_OF(stream, struct watcher, stream), kind, change);
}

static void publish_change(void *context, const struct change *change)
{
    struct api *api = context;

    publish(api, RECORD_WRITE, change);
    api->n_writes += change->count; /* events take their sequence numbers from it */
}

static void on_write(struct map_observer *observer, const struct applied_write *applied)
{
    struct api *api = CONTAINER_OF(observer, struct api, observer);

    if (LIST_EMPTY(&api->watchers))
        api->n_writes += applied->counts.n_values;
    else
        applied_write_visit(applied, publish_change, api);
}

static void on_stale(struct map_observer *observer, struct target target, usec_t now)
{
    struct change change = { .first = target,
                             .count = 1,
                             .origin = &(struct origin){ .time = now } };

    if (!target.point->fallback)
        publish(CONTAINER_OF(observer, struct api, observer), RECORD_STALE, &change);
}

void events_observe(struct api *api)
{
    api->observer = (struct map_observer){ .on_write = on_write, .on_stale = on_stale };
    LIST_INSERT_HEAD(&api->map->observers, &api->observer, link);
}

static bool read_watcher(struct watcher *watcher, struct api_request *request)
{
    if (!event_filter_read(&watcher->filter, request) ||
        !api_request_read_flag(request, "current", &watcher->wants_current))
        return false;
    return !watcher->wants_current || api_request_parameter(request, "point") ||
           api_request_fail(request, HTTP_BADREQUEST,
                            "current values are given only for the points that you name");
}

void get_events(struct api_request *request)
{
    static const struct event_stream_class class = { .render = render,
                                                     .resolve = resolve,
                                                     .free = watcher_free };
    struct watcher *watcher = calloc(1, sizeof(*watcher));

    if (!watcher)
        api_request_fail_memory(request);
    else if (!read_watcher(watcher, request))
        watcher_free(&watcher->stream);
    else if (event_stream_start_or_free(&watcher->stream, &class, &request->api->watchers, request))
        put_current_values(watcher);
}

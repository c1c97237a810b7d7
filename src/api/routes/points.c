#include "api/routes/points.h"

#include "api/json/snapshot.h"
#include "api/routes/handlers.h"

enum {
    PIECE_WEIGHT = 2048,       /* about a millisecond's work */
    SELECTION_WEIGHT = 150000, /* room for two of the largest arrays */
};

/* A large map is listed in pieces, between which clients are served. */
struct listing {
    struct http_stream stream;
    struct map *map;
    const struct device *device; /* NULL for all */
    struct map_cursor cursor;
    struct snapshot snapshot; /* that is under way, if it has cells */
    bool begun;
};

/* Returns false at the end. */
static bool start_next_point(struct listing *listing, struct buffer *piece)
{
    struct target target = { .point = map_next_point(listing->map, &listing->cursor) };

    if (!target.point || (listing->device && target.point->device != listing->device)) {
        buffer_append_text(piece, listing->begun ? "\n]}\n" : "{\"points\":[]}\n");
        return false;
    }
    buffer_append_text(piece, listing->begun ? ",\n" : "{\"points\":[\n");
    listing->begun = true;
    piece->failed |= !snapshot_take(&listing->snapshot, listing->map, target, clock_now());
    return !piece->failed;
}

static bool fill_listing(struct http_stream *stream, struct buffer *piece)
{
    struct listing *listing = CONTAINER_OF(stream, struct listing, stream);

    for (long budget = PIECE_WEIGHT; budget > 0;) {
        if (!listing->snapshot.cells && !start_next_point(listing, piece))
            return false;
        if (snapshot_append(&listing->snapshot, piece, &budget))
            snapshot_clear(&listing->snapshot);
    }
    return true;
}

static void release_listing(struct http_stream *stream)
{
    struct listing *listing = CONTAINER_OF(stream, struct listing, stream);

    snapshot_clear(&listing->snapshot);
    map_unref(listing->map);
    free(listing);
}

static void list_points(struct api_request *request, const struct device *device)
{
    struct listing *listing = malloc(sizeof(*listing));

    if (!listing) {
        api_request_fail_memory(request);
        return;
    }

    *listing = (struct listing){
        .stream = { .fill = fill_listing, .release = release_listing },
        .map = map_ref(request->api->map),
        .device = device,
        .cursor.device = device ? device->index : 0,
    };
    http_stream_start(request->http, request->evhttp, "application/json", &listing->stream);
}

/* Points that were named. They are read at one moment, so that no batch is seen by half. */
struct selection {
    struct http_stream stream;
    struct map *map;
    bool is_list; /* or else one point on its own */
    size_t count;
    size_t next;
    struct snapshot snapshots[];
};

static bool fill_selection(struct http_stream *stream, struct buffer *piece)
{
    struct selection *selection = CONTAINER_OF(stream, struct selection, stream);

    for (long budget = PIECE_WEIGHT; selection->next < selection->count; selection->next++) {
        struct snapshot *snapshot = &selection->snapshots[selection->next];

        if (budget <= 0)
            return true;
        if (selection->is_list && !snapshot->begun)
            buffer_append_text(piece, selection->next > 0 ? "," : "{\"points\":[");
        if (!snapshot_append(snapshot, piece, &budget))
            return true;
    }
    buffer_append_text(piece, selection->is_list ? "]}\n" : "\n");
    return false;
}

static void release_selection(struct http_stream *stream)
{
    struct selection *selection = CONTAINER_OF(stream, struct selection, stream);

    for (size_t i = 0; i < selection->count; i++)
        snapshot_clear(&selection->snapshots[i]);
    map_unref(selection->map);
    free(selection);
}

static void reply_selection(struct api_request *request, const struct target *targets, size_t count,
                            bool is_list)
{
    struct selection *selection = malloc(sizeof(*selection) + count * sizeof(struct snapshot));

    if (!selection) {
        api_request_fail_memory(request);
        return;
    }

    *selection = (struct selection){
        .stream = { .fill = fill_selection, .release = release_selection },
        .map = map_ref(request->api->map),
        .is_list = is_list,
    };
    while (selection->count < count &&
           snapshot_take(&selection->snapshots[selection->count], selection->map,
                         targets[selection->count], request->now))
        selection->count++;

    if (selection->count == count) {
        http_stream_start(request->http, request->evhttp, "application/json", &selection->stream);
    } else {
        release_selection(&selection->stream);
        api_request_fail_memory(request);
    }
}

void reply_point(struct api_request *request, struct target target)
{
    reply_selection(request, &target, 1, false);
}

static void select_points(struct api_request *request, const struct target *targets, size_t count)
{
    size_t weight = 0;

    for (size_t i = 0; i < count; i++)
        weight += snapshot_weight(targets[i]);
    if (weight > SELECTION_WEIGHT)
        api_request_fail(request, HTTP_BADREQUEST, "those points are too large for one request");
    else
        reply_selection(request, targets, count, true);
}

void get_points(struct api_request *request)
{
    CLEANUP(buffer_clear) struct buffer targets = { 0 };
    const struct device *device;

    if (!api_request_find_targets(request, &targets) || !api_request_find_device(request, &device))
        return;

    if (targets.length == 0)
        list_points(request, device);
    else if (device)
        api_request_fail(request, HTTP_BADREQUEST, "give either point or device, not both");
    else
        select_points(request, (const void *)targets.data, targets.length / sizeof(struct target));
}

void get_point(struct api_request *request)
{
    struct target target;

    if (api_request_find_target(request, request->tail, &target))
        reply_point(request, target);
}

/* GET /v1/devices. */
#include "api/json/render.h"
#include "api/routes/handlers.h"

static struct json_object *render_unit_ids(const struct device *device)
{
    const struct unit_ids *ids = &device->unit_ids;
    struct json_object *json = ids->count > 0 || !device_is_served(device)
                                   ? json_object_new_array()
                                   : json_object_new_string("any");

    for (size_t i = 0; i < ids->count; i++)
        json_push(json, json_object_new_int(ids->list[i]));
    return json;
}

static struct json_object *render_listeners(const struct routing *routing,
                                            const struct device *device)
{
    struct json_object *array = json_object_new_array();

    for (size_t i = 0; i < routing->count; i++) {
        if (unit_table_serves(&routing->tables[i], device))
            json_push(array, json_object_new_string(routing->tables[i].name));
    }
    return array;
}

static struct json_object *render_identity(const struct identity *identity)
{
    struct json_object *object = json_object_new_object();

    for (int i = 0; i < IDENTITY_OBJECT_COUNT; i++)
        json_set_text(object, identity_object_names[i], unless_empty(identity->objects[i]));
    return object;
}

static struct json_object *render_status_coils(const struct status_coils *coils)
{
    struct json_object *array = coils->count > 0 ? json_object_new_array() : NULL;

    for (size_t i = 0; i < coils->count; i++)
        json_push(array, json_object_new_int(coils->addresses[i]));
    return array;
}

static struct json_object *render_remote(const struct remote *remote)
{
    struct json_object *object = json_object_new_object();

    json_set_text(object, "upstream", remote->upstream_name);
    if (remote->unit != UNIT_OF_REQUEST)
        json_set_count(object, "unit_id", (uint64_t)remote->unit);
    if (remote->is_polled) {
        json_set(object, "period", render_seconds(remote->period));
        json_set_count(object, "max_read", remote->max_read);
        json_set_count(object, "max_gap", remote->max_gap);
    } else {
        json_set(object, "cache", render_seconds(remote->cache));
    }
    return object;
}

static struct json_object *render_device(const struct map *map, const struct device *device)
{
    struct json_object *object = json_object_new_object();
    struct json_object *units = json_object_new_array();
    struct json_object *tables = json_object_new_object();
    struct bitset reaching = routing_find_units(&map->routing, device);

    for (int unit = 0; unit < UNIT_ID_COUNT; unit++) {
        if (bitset_has(&reaching, (size_t)unit))
            json_push(units, json_object_new_int(unit));
    }
    for (int kind = 0; kind < TABLE_KIND_COUNT; kind++) {
        struct json_object *table = json_object_new_object();
        json_set_count(table, "points", table_count_points(&device->tables[kind]));
        if ((int)device->served_from[kind] != kind)
            json_set_text(table, "mirrors", table_short_names[device->served_from[kind]]);
        json_set(tables, table_short_names[kind], table);
    }

    json_set_text(object, "name", device->name);
    json_set(object, "unit_id", render_unit_ids(device));
    json_set(object, "unit_ids", units);
    if (device->names_listeners)
        json_set(object, "listeners", render_listeners(&map->routing, device));
    if (device->remote)
        json_set(object, device_forwards(device) ? "forward" : "poll",
                 render_remote(device->remote));
    json_set(object, "identity", render_identity(&device->identity));
    json_set_text(object, "addressing", addressing_names[device->addressing]);
    json_set_text(object, "gaps", device->zero_gaps ? "zero" : "exception");
    json_set_flag(object, "whole_writes", device->whole_writes);
    json_set_text(object, "stale_reads", stale_reads_names[device->stale_reads]);
    json_set(object, "exception_status", render_status_coils(&device->status_coils));
    json_set_count(object, "points", device_count_points(device));
    json_set(object, "tables", tables);
    return object;
}

/* There may be thousands, so they are rendered a few at a time. */
struct device_list {
    struct http_stream stream;
    struct map *map;
    size_t next;
};

static bool fill_list(struct http_stream *stream, struct buffer *piece)
{
    enum {
        DEVICES_PER_PIECE = 32
    };
    struct device_list *list = CONTAINER_OF(stream, struct device_list, stream);
    const struct map *map = list->map;

    for (int i = 0; i < DEVICES_PER_PIECE && list->next < map->n_devices; i++, list->next++) {
        JSON json = render_device(map, map->devices[list->next]);
        buffer_append_text(piece, list->next > 0 ? "," : "{\"devices\":[");
        json_append(piece, json);
    }
    if (list->next == map->n_devices)
        buffer_append_text(piece, "]}\n");
    return list->next < map->n_devices;
}

static void release_list(struct http_stream *stream)
{
    struct device_list *list = CONTAINER_OF(stream, struct device_list, stream);

    map_unref(list->map);
    free(list);
}

void get_devices(struct api_request *request)
{
    struct device_list *list = malloc(sizeof(*list));

    if (!list) {
        api_request_fail_memory(request);
        return;
    }
    *list = (struct device_list){ .stream = { .fill = fill_list, .release = release_list },
                                  .map = map_ref(request->api->map) };
    http_stream_start(request->http, request->evhttp, "application/json", &list->stream);
}

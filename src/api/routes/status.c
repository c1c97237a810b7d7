/* The daemon and its devices. */
#include "api/events/stream.h"
#include "api/json/render.h"
#include "api/routes/handlers.h"
#include "version.h"

static const char *unless_empty(const char *text)
{
    return *text != '\0' ? text : NULL;
}

static struct json_object *render_listeners(const struct server *server)
{
    struct json_object *array = json_object_new_array();
    const struct listener *listener;
    const struct serial_port *serial;

    TAILQ_FOREACH(listener, &server->listeners, link) {
        struct json_object *object = json_object_new_object();
        json_set_text(object, "address", endpoint_format(&listener->endpoint).text);
        json_set_text(object, "protocol", transport_names[listener->transport]);
        json_push(array, object);
    }
    TAILQ_FOREACH(serial, &server->serial_ports.list, link) {
        struct json_object *object = json_object_new_object();
        json_set_text(object, "address", serial->settings.path);
        json_set_text(object, "protocol", transport_names[TRANSPORT_RTU]);
        json_set_flag(object, "open", serial->fd >= 0);
        json_set_text(object, "error", unless_empty(serial->error.text));
        json_push(array, object);
    }
    return array;
}

static struct json_object *render_broker(const struct broker_status *broker)
{
    static const char *const states[] = { "off", "connecting", "connected", "disconnected" };
    struct json_object *object = json_object_new_object();

    json_set_text(object, "broker", broker->address.text);
    json_set_text(object, "state", states[broker->state]);
    json_set_text(object, "version", broker->version);
    json_set_text(object, "since", clock_format(broker->since).text);
    json_set_text(object, "error", unless_empty(broker->error.text));
    json_set_count(object, "connects", broker->n_connects);
    json_set_count(object, "received", broker->n_received);
    json_set_count(object, "rejected", broker->n_rejected);
    json_set_text(object, "last_rejection", unless_empty(broker->last_rejection.text));
    json_set_count(object, "published", broker->n_published);
    json_set_count(object, "skipped", broker->n_skipped);
    return object;
}

static void add_last_refusal(struct json_object *reply, const struct dispatcher *dispatcher)
{
    if (!dispatcher->last_refusal.refusal.kind)
        return;

    struct json_object *object = render_past_refusal(&dispatcher->last_refusal, dispatcher->map);
    json_set_text(object, "client", endpoint_format(&dispatcher->last_refused).text);
    json_set(reply, "last_refusal", object);
}

void get_status(struct api_request *request)
{
    const struct api *api = request->api;
    JSON reply = json_object_new_object();

    json_set_text(reply, "version", MODBUSD_VERSION);
    json_set_count(reply, "pid", (uint64_t)getpid());
    json_set_text(reply, "config", api->config_path);
    json_set_text(reply, "started", clock_format(api->started).text);
    json_set(reply, "uptime", render_seconds(request->now - api->started));
    json_set(reply, "listeners", render_listeners(api->server));
    json_set_count(reply, "devices", api->map->n_devices);
    json_set_count(reply, "points", map_count_points(api->map));
    json_set_count(reply, "stale", api->map->ages.count - api->map->ages.n_fresh);
    json_set_count(reply, "connections", server_count_connections(api->server));
    json_set_count(reply, "max_connections", api->server->max_connections);
    render_counts(reply, api->server->pool.dispatcher.counts);
    add_last_refusal(reply, &api->server->pool.dispatcher);
    json_set_count(reply, "reloads", api->n_reloads);
    json_set_flag(reply, "writable",
                  request->http == api->control || api->http_settings.token[0] != '\0');
    json_set_text(reply, "http",
                  api->tcp_listener ? endpoint_format(&api->http_settings.endpoint).text : NULL);
    json_set_count(reply, "writes", api->n_writes);
    json_set_count(reply, "watchers", event_streams_count(&api->watchers));
    json_set_count(reply, "tracers", event_streams_count(&api->tracers));
    if (api->broker->state != BROKER_OFF)
        json_set(reply, "mqtt", render_broker(api->broker));
    api_request_reply(request, HTTP_OK, reply);
}

static struct json_object *render_unit_ids(const struct unit_ids *ids)
{
    struct json_object *json =
        ids->count > 0 ? json_object_new_array() : json_object_new_string("any");

    for (size_t i = 0; i < ids->count; i++)
        json_push(json, json_object_new_int(ids->list[i]));
    return json;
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

static struct json_object *render_device(const struct map *map, const struct device *device)
{
    struct json_object *object = json_object_new_object();
    struct json_object *units = json_object_new_array();
    struct json_object *tables = json_object_new_object();

    for (int unit = 0; unit < UNIT_ID_COUNT; unit++) {
        if (map->units[unit] == device)
            json_push(units, json_object_new_int(unit));
    }
    for (int kind = 0; kind < TABLE_KIND_COUNT; kind++) {
        struct json_object *table = json_object_new_object();
        json_set_count(table, "points", device->tables[kind].n_points);
        if ((int)device->served_from[kind] != kind)
            json_set_text(table, "mirrors", table_short_names[device->served_from[kind]]);
        json_set(tables, table_short_names[kind], table);
    }

    json_set_text(object, "name", device->name);
    json_set(object, "unit_id", render_unit_ids(&device->unit_ids));
    json_set(object, "unit_ids", units);
    json_set(object, "identity", render_identity(&device->identity));
    json_set_text(object, "addressing", addressing_names[device->addressing]);
    json_set_text(object, "gaps", device->zero_gaps ? "zero" : "exception");
    json_set_flag(object, "whole_writes", device->whole_writes);
    json_set(object, "exception_status", render_status_coils(&device->status_coils));
    json_set_count(object, "points", device_count_points(device));
    json_set(object, "tables", tables);
    return object;
}

void get_devices(struct api_request *request)
{
    const struct map *map = request->api->map;
    JSON reply = json_object_new_object();
    struct json_object *devices = json_object_new_array();

    for (size_t i = 0; i < map->n_devices; i++)
        json_push(devices, render_device(map, map->devices[i]));
    json_set(reply, "devices", devices);
    api_request_reply(request, HTTP_OK, reply);
}

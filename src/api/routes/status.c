/* GET /v1/status. */
#include "api/events/stream.h"
#include "api/json/render.h"
#include "api/json/upstreams.h"
#include "api/routes/handlers.h"
#include "version.h"

static void add_routing(struct json_object *object, const struct server *server, int listen_index)
{
    const struct unit_table *table = routing_table(&server->dispatcher.map->routing, listen_index);

    json_set_text(object, "name", table->name);
    json_set_count(object, "devices", table->n_devices);
}

static struct json_object *render_listeners(const struct server *server)
{
    struct json_object *array = json_object_new_array();
    const struct listener *listener;
    const struct serial_port *serial;

    TAILQ_FOREACH(listener, &server->listeners.list, link) {
        struct json_object *object = json_object_new_object();
        json_set_text(object, "address", endpoint_format(&listener->endpoint).text);
        json_set_text(object, "protocol", transport_names[listener->transport]);
        add_routing(object, server, listener_set_find_index(&server->listeners, listener));
        json_push(array, object);
    }
    TAILQ_FOREACH(serial, &server->serial_ports.list, link) {
        struct json_object *object = json_object_new_object();
        json_set_text(object, "address", serial->settings.path);
        json_set_text(object, "protocol", transport_names[TRANSPORT_RTU]);
        add_routing(object, server, serial->bus.client.listen_index);
        json_set_flag(object, "open", serial->fd >= 0);
        json_set_text(object, "error", unless_empty(serial->error.text));
        json_push(array, object);
    }
    return array;
}

static struct json_object *render_broker(const struct broker_status *broker)
{
    static const char *const states[] = {
        [BROKER_OFF] = "off",
        [BROKER_CONNECTING] = "connecting",
        [BROKER_CONNECTED] = "connected",
        [BROKER_DISCONNECTED] = "disconnected",
    };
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
    json_set_count(object, "commands_sent", broker->n_commands_sent);
    json_set_count(object, "commands_lost", broker->n_commands_lost);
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
    json_set_count(reply, "stale", api->map->ages.n_stale);
    json_set_count(reply, "connections", server_count_connections(api->server));
    json_set_count(reply, "max_connections", api->server->admission.max_connections);
    render_counts(reply, api->server->dispatcher.counts);
    add_last_refusal(reply, &api->server->dispatcher);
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
    if (api->upstreams->n_links > 0)
        json_set(reply, "upstreams", render_upstreams(api->upstreams, request->now));
    api_request_reply(request, HTTP_OK, reply);
}

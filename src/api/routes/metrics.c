/*
 * GET /metrics, in Prometheus's text format. No label's value is a client's text or address, and
 * names need no escapes.
 */
#include <inttypes.h>

#include "api/routes/handlers.h"
#include "api/routes/metrics_text.h"
#include "api/routes/upstream_metrics.h"
#include "version.h"

static void put(struct buffer *text, const char *name, const char *label, const char *value,
                uint64_t count)
{
    buffer_format(text, "modbusd_%s{%s=\"%s\"} %" PRIu64 "\n", name, label, value, count);
}

static void put_unlabelled(struct buffer *text, const char *name, const char *type,
                           const char *help, uint64_t count)
{
    metric_declare(text, name, type, help);
    buffer_format(text, "modbusd_%s %" PRIu64 "\n", name, count);
}

static void put_functions(struct buffer *text, const char *device, const uint64_t *counts)
{
    for (int code = 0; code < FUNCTION_CODE_END; code++) {
        if (counts[code] > 0)
            buffer_format(
                text, "modbusd_requests_total{device=\"%s\",function=\"%s\"} %" PRIu64 "\n", device,
                code > 0 ? phrase_format("%d", code).text : "other", counts[code]);
    }
}

/* Our own codes are there from the start. An upstream device may give any other. */
static void put_exceptions(struct buffer *text, const uint64_t *counts)
{
    static const bool is_own[UINT8_MAX + 1] = {
        [EXCEPTION_ILLEGAL_FUNCTION] = true,
        [EXCEPTION_ILLEGAL_ADDRESS] = true,
        [EXCEPTION_ILLEGAL_VALUE] = true,
        [EXCEPTION_DEVICE_FAILURE] = true,
        [EXCEPTION_BUSY] = true,
        [EXCEPTION_NO_PATH] = true,
        [EXCEPTION_UNKNOWN_UNIT] = true,
    };

    metric_declare(text, "exceptions_total", "counter",
                   "Exceptions that were sent, by their code in hex.");
    for (unsigned code = EXCEPTION_NONE + 1; code < ARRAY_SIZE(is_own); code++) {
        if (is_own[code] || counts[code] > 0)
            put(text, "exceptions_total", "code", phrase_format("%02X", code).text, counts[code]);
    }
}

static void put_requests(struct buffer *text, const struct map *map, const struct server *server)
{
    const struct dispatcher *dispatcher = &server->dispatcher;

    metric_declare(text, "requests_total", "counter",
                   "Modbus requests. The device is empty for an unknown unit id.");
    for (size_t i = 0; i < map->n_devices; i++)
        put_functions(text, map->devices[i]->name, map->devices[i]->requests.of);
    put_functions(text, "", dispatcher->totals.for_no_device.of);
    put_exceptions(text, dispatcher->totals.exceptions);

    metric_declare(text, "ignored_requests_total", "counter",
                   "Requests that the config has go without a reply.");
    put(text, "ignored_requests_total", "reason", "stale", dispatcher->totals.ignored_stale_reads);
    put(text, "ignored_requests_total", "reason", "unknown-unit",
        dispatcher->totals.ignored_unknown_units);

    metric_declare(text, "denials_total", "counter", "What the access rules have denied.");
    put(text, "denials_total", "what", "request", dispatcher->totals.denied_requests);
    put(text, "denials_total", "what", "connection", server->pool.closes.counts[CLOSE_DENIED]);
    put(text, "denials_total", "what", "datagram", dispatcher->totals.denied_datagrams);
    put_unlabelled(text, "crc_errors_total", "counter", "Damaged RTU frames.",
                   dispatcher->totals.crc_errors);
}

static void put_connections(struct buffer *text, const struct server *server)
{
    const struct dispatcher *dispatcher = &server->dispatcher;

    put_unlabelled(text, "connections", "gauge", "Open Modbus connections.",
                   server_count_connections(server));
    put_unlabelled(text, "connections_accepted_total", "counter",
                   "Modbus connections that were accepted.", dispatcher->totals.accepted);
    metric_declare(text, "connections_closed_total", "counter",
                   "Modbus connections that were closed, by the event in the log.");
    for (int reason = 0; reason < CLOSE_REASON_COUNT; reason++)
        put(text, "connections_closed_total", "reason",
            close_reason_name((enum close_reason)reason), server->pool.closes.counts[reason]);
}

static void put_commits(struct buffer *text, const struct histogram *commits)
{
    metric_declare(text, "commit_duration_seconds", "histogram",
                   "The time to store a group of retained writes.");
    for (int i = 0; i < HISTOGRAM_BUCKETS; i++)
        put(text, "commit_duration_seconds_bucket", "le",
            phrase_format("%g", usec_to_seconds(histogram_bound(i))).text, commits->buckets[i]);
    put(text, "commit_duration_seconds_bucket", "le", "+Inf", commits->count);
    buffer_format(
        text,
        "modbusd_commit_duration_seconds_sum %.6f\nmodbusd_commit_duration_seconds_count %" PRIu64
        "\n",
        usec_to_seconds(commits->sum), commits->count);
}

static void put_broker(struct buffer *text, const struct broker_status *broker)
{
    put_unlabelled(text, "mqtt_connected", "gauge", "1 while the link to the broker is up.",
                   broker->state == BROKER_CONNECTED);
    put_unlabelled(text, "mqtt_connects_total", "counter", "Times that the link came up.",
                   broker->n_connects);
    put_unlabelled(text, "mqtt_received_total", "counter", "Messages for points.",
                   broker->n_received);
    put_unlabelled(text, "mqtt_rejected_total", "counter", "Values in them that were not taken.",
                   broker->n_rejected);
    put_unlabelled(text, "mqtt_published_total", "counter", "Values that were published.",
                   broker->n_published);
    put_unlabelled(text, "mqtt_skipped_total", "counter", "Values that a slow broker did not get.",
                   broker->n_skipped);
    put_unlabelled(text, "mqtt_commands_sent_total", "counter",
                   "Writes that were sent to a command topic.", broker->n_commands_sent);
    put_unlabelled(text, "mqtt_commands_lost_total", "counter",
                   "Writes that were accepted, and then could not be sent.",
                   broker->n_commands_lost);
}

static void put_map(struct buffer *text, const struct api *api)
{
    put_unlabelled(text, "points", "gauge", "Points in the map.", map_count_points(api->map));
    put_unlabelled(text, "stale_points", "gauge", "Points and array elements that are stale.",
                   api->map->ages.n_stale);
    put_unlabelled(text, "writes_total", "counter", "Values that were written, from any source.",
                   api->n_writes);
    metric_declare(text, "reloads_total", "counter", "Reloads of the config.");
    put(text, "reloads_total", "result", "success", api->n_reloads);
    put(text, "reloads_total", "result", "failure", api->n_failed_reloads);
}

void get_metrics(struct api_request *request)
{
    CLEANUP(buffer_clear) struct buffer text = { 0 };
    const struct api *api = request->api;

    metric_declare(&text, "build_info", "gauge", "The version.");
    put(&text, "build_info", "version", MODBUSD_VERSION, 1);
    put_requests(&text, api->map, api->server);
    put_connections(&text, api->server);
    put_map(&text, api);
    put_commits(&text, api->commits);
    if (api->broker->state != BROKER_OFF)
        put_broker(&text, api->broker);
    upstream_metrics_append(&text, api->upstreams, request->now);

    if (text.failed)
        api_request_fail_memory(request);
    else
        http_reply(request->evhttp, HTTP_OK, "text/plain; version=0.0.4; charset=utf-8", text.data,
                   text.length);
}

#include "api/routes/upstream_metrics.h"

#include <inttypes.h>

#include "api/routes/metrics_text.h"

enum metric {
    METRIC_CONNECTED,
    METRIC_CONNECTS,
    METRIC_BUSY,
    METRIC_QUEUED,
    METRIC_CACHE_HITS,
    METRIC_UNSENT,
    METRIC_UNIT_DOWN,
    METRIC_REQUESTS,
    METRIC_EXCEPTIONS,
    METRIC_TIMEOUTS,
    METRIC_ERRORS,
    METRIC_RESPONSE_TIME,
    METRIC_ROUNDS,
    METRIC_FAILED_ROUNDS,
    METRIC_OVERRUNS,
    METRIC_ROUND_TIME,
    METRIC_SET_APART,
    METRIC_COUNT
};

static const struct {
    const char *name;
    const char *type;
    const char *help;
} metrics[METRIC_COUNT] = {
    [METRIC_CONNECTED] = { "upstream_connected", "gauge", "1 while the link is up." },
    [METRIC_CONNECTS] = { "upstream_connects_total", "counter", "Times that the link came up." },
    [METRIC_BUSY] = { "upstream_busy_seconds_total", "counter",
                      "Time for which the link could take no other request." },
    [METRIC_QUEUED] = { "upstream_queued_requests", "gauge", "Requests that wait for their turn." },
    [METRIC_CACHE_HITS] = { "upstream_cache_hits_total", "counter",
                            "Reads that needed no request of their own." },
    [METRIC_UNSENT] = { "upstream_unsent_requests_total", "counter",
                        "Requests that failed before they were sent." },
    [METRIC_UNIT_DOWN] = { "upstream_unit_down", "gauge",
                           "1 while the unit has stopped replying, and is only probed." },
    [METRIC_REQUESTS] = { "upstream_requests_total", "counter",
                          "Requests that were sent to the unit." },
    [METRIC_EXCEPTIONS] = { "upstream_exceptions_total", "counter",
                            "Requests that the unit answered with an exception." },
    [METRIC_TIMEOUTS] = { "upstream_timeouts_total", "counter",
                          "Requests that had no usable reply in time." },
    [METRIC_ERRORS] = { "upstream_errors_total", "counter",
                        "Requests that were sent, and failed in another way." },
    [METRIC_RESPONSE_TIME] = { "upstream_response_seconds", "summary",
                               "The time from sending a request to its reply." },
    [METRIC_ROUNDS] = { "poll_rounds_total", "counter", "Rounds of a poll that have ended." },
    [METRIC_FAILED_ROUNDS] = { "poll_failures_total", "counter", "Rounds in which a read failed." },
    [METRIC_OVERRUNS] = { "poll_overruns_total", "counter",
                          "Rounds that took longer than the period." },
    [METRIC_ROUND_TIME] = { "poll_duration_seconds", "gauge",
                            "The time that the last round without a failure took." },
    [METRIC_SET_APART] = { "poll_points_set_apart", "gauge",
                           "Points and array elements that the device refuses to have read." },
};

/* A metric's lines must stand together, so they are collected apart during one pass. */
struct samples {
    struct buffer of[METRIC_COUNT];
    struct phrase labels; /* of what is put next */
};

static void put_value(struct samples *samples, enum metric metric, const char *suffix,
                      const char *value)
{
    buffer_format(&samples->of[metric], "modbusd_%s%s{%s} %s\n", metrics[metric].name, suffix,
                  samples->labels.text, value);
}

static struct phrase format_count(uint64_t count)
{
    return phrase_format("%" PRIu64, count);
}

static struct phrase format_seconds(usec_t span)
{
    return phrase_format("%.15g", usec_to_seconds(span));
}

static void put(struct samples *samples, enum metric metric, uint64_t count)
{
    put_value(samples, metric, "", format_count(count).text);
}

static void put_unit(struct samples *samples, const struct link *link, size_t id)
{
    const struct unit *unit = &link->units.of[id];

    samples->labels = phrase_format("upstream=\"%s\",unit=\"%zu\"", link->settings.name, id);
    put(samples, METRIC_UNIT_DOWN, unit_is_down(unit));
    put(samples, METRIC_REQUESTS, unit->n_requests);
    put(samples, METRIC_EXCEPTIONS, unit->n_exceptions);
    put(samples, METRIC_TIMEOUTS, unit->n_timeouts);
    put(samples, METRIC_ERRORS, unit->n_errors);
    put_value(samples, METRIC_RESPONSE_TIME, "_sum", format_seconds(unit->response_time_sum).text);
    put_value(samples, METRIC_RESPONSE_TIME, "_count", format_count(unit->n_replies).text);
}

static void put_link(struct samples *samples, const struct link *link, usec_t now)
{
    samples->labels = phrase_format("upstream=\"%s\"", link->settings.name);
    put(samples, METRIC_CONNECTED, link->channel.state == CHANNEL_OPEN);
    put(samples, METRIC_CONNECTS, link->channel.n_connects);
    put_value(samples, METRIC_BUSY, "", format_seconds(link_load(link, now).busy).text);
    put(samples, METRIC_QUEUED, link->clients.count + link->polls.count);
    put(samples, METRIC_CACHE_HITS, link->n_cached);
    put(samples, METRIC_UNSENT, link->n_unsent);

    for (size_t id = 0; id < UNIT_ID_COUNT; id++) {
        if (link->units.of[id].n_requests > 0)
            put_unit(samples, link, id);
    }
}

static void put_poll(struct samples *samples, const struct poll_group *group)
{
    const struct device *device = group->poller->device;

    samples->labels =
        phrase_format("upstream=\"%s\",device=\"%s\",period=\"%s\"", device->remote->upstream_name,
                      device->name, format_seconds(group->period).text);
    put(samples, METRIC_ROUNDS, group->n_rounds);
    put(samples, METRIC_FAILED_ROUNDS, group->n_failed);
    put(samples, METRIC_OVERRUNS, group->n_overruns);
    if (group->n_rounds > group->n_failed)
        put_value(samples, METRIC_ROUND_TIME, "", format_seconds(group->duration).text);
    put(samples, METRIC_SET_APART, group->plan.n_set_apart);
}

static void append_metric(struct buffer *text, enum metric metric, const struct buffer *lines)
{
    text->failed |= lines->failed;
    if (lines->length == 0)
        return;
    metric_declare(text, metrics[metric].name, metrics[metric].type, metrics[metric].help);
    buffer_append(text, lines->data, lines->length);
}

void upstream_metrics_append(struct buffer *text, const struct upstreams *upstreams, usec_t now)
{
    struct samples samples = { 0 };

    for (size_t i = 0; i < upstreams->n_links; i++) {
        if (upstreams->links[i])
            put_link(&samples, upstreams->links[i], now);
    }
    for (size_t i = 0; i < upstreams->n_pollers; i++) {
        for (size_t k = 0; k < upstreams->pollers[i]->n_groups; k++)
            put_poll(&samples, &upstreams->pollers[i]->groups[k]);
    }
    for (int metric = 0; metric < METRIC_COUNT; metric++) {
        append_metric(text, (enum metric)metric, &samples.of[metric]);
        buffer_clear(&samples.of[metric]);
    }
}

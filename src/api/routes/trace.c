/* The stream of requests and replies. Connections tell of them only while it has a reader. */
#include "api/events/filter.h"
#include "api/events/stream.h"
#include "api/json/exchange.h"
#include "api/routes/handlers.h"
#include "protocol/mbap.h"

/* Each has the rate to itself, so that a flood of good requests doesn't hide the others. */
enum quota {
    QUOTA_BUSY_CLIENTS,
    QUOTA_CALM_CLIENTS,
    QUOTA_TROUBLE,
    QUOTA_COUNT
};

enum {
    CALM_PAUSE_USEC = 50000
};

struct filter {
    struct feed feed;
    struct choice choice;
    bool by_client;
    char line[LINE_PATH_MAX + 1]; /* if the client is one */
    struct endpoint client;       /* port 0 for all of an address */
    bool exceptions_only;

    uint64_t rate; /* 0 for no limit */
    usec_t second;
    uint64_t n_in_second[QUOTA_COUNT];
    uint64_t n_skipped;
};

struct record {
    enum exchange_kind kind;
    enum transport transport;
    const struct device *device;
    struct endpoint client;
    usec_t time;
    uint64_t n_skipped;
    struct refusal refusal;
    uint16_t request_size;
    uint16_t reply_size;
    uint8_t frames[2 * MBAP_FRAME_SIZE_MAX]; /* cut to size */
};

static const char *render(const struct map *map, const void *bytes, uint32_t index,
                          struct json_object *json)
{
    const struct record *record = bytes;
    struct exchange exchange = {
        .kind = record->kind,
        .transport = record->transport,
        .device = record->device,
        .client = &record->client,
        .time = record->time,
        .request = record->frames,
        .request_size = record->request_size,
        .reply = record->frames + record->request_size,
        .reply_size = record->reply_size,
        .refusal = &record->refusal,
    };

    render_exchange(json, &exchange, map);
    if (record->n_skipped > 0)
        json_set_count(json, "skipped", record->n_skipped);
    return "exchange";
}

static void resolve(struct feed *feed)
{
    choice_resolve(&CONTAINER_OF(feed, struct filter, feed)->choice, feed->api->map);
}

static void filter_free(struct feed *feed)
{
    struct filter *filter = CONTAINER_OF(feed, struct filter, feed);
    struct api *api = feed->api;

    if (LIST_EMPTY(&api->tracers))
        api->server->pool.dispatcher.tracer = NULL;
    choice_clear(&filter->choice);
    free(filter);
}

static bool is_from(const struct endpoint *client, const struct endpoint *wanted)
{
    struct in6_addr host = endpoint_host(client);
    struct in6_addr wanted_host = endpoint_host(wanted);

    return IN6_ARE_ADDR_EQUAL(&host, &wanted_host) &&
           (endpoint_port(wanted) == 0 || endpoint_port(wanted) == endpoint_port(client));
}

static bool is_trouble(const struct exchange *exchange)
{
    return exchange->kind == EXCHANGE_STRAY || (exchange->refusal && exchange->refusal->kind);
}

static bool is_within_rate(struct filter *filter, const struct exchange *exchange)
{
    enum quota quota = is_trouble(exchange)                 ? QUOTA_TROUBLE
                       : exchange->pause >= CALM_PAUSE_USEC ? QUOTA_CALM_CLIENTS
                                                            : QUOTA_BUSY_CLIENTS;

    if (exchange->time - filter->second >= USEC_PER_SECOND) {
        filter->second = exchange->time;
        memset(filter->n_in_second, 0, sizeof(filter->n_in_second));
    }
    return filter->rate == 0 || filter->n_in_second[quota]++ < filter->rate;
}

static bool passes(const struct filter *filter, const struct exchange *exchange)
{
    if (filter->exceptions_only && !is_trouble(exchange))
        return false;
    if (!choice_has_device(&filter->choice, exchange->device))
        return false;
    if (filter->line[0] != '\0')
        return endpoint_line(exchange->client) &&
               strcmp(endpoint_line(exchange->client), filter->line) == 0;
    return !filter->by_client || is_from(exchange->client, &filter->client);
}

static void put(struct filter *filter, const struct exchange *exchange)
{
    struct record record = {
        .kind = exchange->kind,
        .transport = exchange->transport,
        .device = exchange->device,
        .client = *exchange->client,
        .time = exchange->time,
        .n_skipped = filter->n_skipped,
        .request_size = (uint16_t)exchange->request_size,
        .reply_size = (uint16_t)exchange->reply_size,
    };

    memcpy(record.frames, exchange->request, exchange->request_size);
    if (exchange->refusal) {
        record.refusal = *exchange->refusal;
        memcpy(record.frames + exchange->request_size, exchange->reply, exchange->reply_size);
    }

    feed_put(&filter->feed, &record,
             offsetof(struct record, frames) + record.request_size + record.reply_size, 1);
    filter->n_skipped = 0;
}

static void on_exchange(struct tracer *tracer, const struct exchange *exchange)
{
    struct api *api = CONTAINER_OF(tracer, struct api, tracer);
    struct feed *feed;

    LIST_FOREACH(feed, &api->tracers, link) {
        struct filter *filter = CONTAINER_OF(feed, struct filter, feed);

        if (!passes(filter, exchange))
            continue;
        if (is_within_rate(filter, exchange))
            put(filter, exchange);
        else
            filter->n_skipped++;
    }
}

static bool read_rate(struct call *call, struct filter *filter)
{
    const char *text = call_parameter(call, "rate");
    struct number rate = { 0 };

    if (text && !(number_parse(&rate, text) && rate.whole && rate.real >= 1))
        return call_fail(call, HTTP_BADREQUEST, "the parameter \"rate\" is a whole number from 1");
    filter->rate = rate.magnitude;
    return true;
}

static bool read_filter(struct call *call, struct filter *filter)
{
    const char *client = call_parameter(call, "client");

    filter->by_client = client != NULL;
    if (client && strchr(client, '/') && strlen(client) <= LINE_PATH_MAX &&
        strspn(client, "0123456789.:") == 0)
        memcpy(filter->line, client, strlen(client));
    else if (client && ((!endpoint_from_address(&filter->client, client, 0) &&
                         !endpoint_parse(&filter->client, client)) ||
                        endpoint_is_wildcard(&filter->client)))
        return call_fail(
            call, HTTP_BADREQUEST,
            "found the client \"%s\", expected ADDRESS or ADDRESS:PORT, or a serial port's path",
            text_excerpt(client, strlen(client)).text);

    return read_rate(call, filter) &&
           call_read_flag(call, "exceptions", &filter->exceptions_only) &&
           choice_read(&filter->choice, call);
}

void get_trace(struct call *call)
{
    static const struct feed_class class = { render, resolve, filter_free };
    CLEANUP(freep) struct filter *filter = calloc(1, sizeof(*filter));
    struct api *api = call->api;

    if (!filter) {
        call_fail_memory(call);
    } else if (read_filter(call, filter)) {
        api->tracer.on_exchange = on_exchange;
        api->server->pool.dispatcher.tracer = &api->tracer;
        feed_start(&TAKE(filter)->feed, &class, &api->tracers, call);
    }
}

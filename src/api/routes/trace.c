/*
 * GET /v1/trace, the stream of Modbus requests and replies. The dispatcher reports them only while
 * a trace is open.
 */
#include "api/events/filter.h"
#include "api/events/stream.h"
#include "api/json/exchange.h"
#include "api/routes/handlers.h"
#include "protocol/mbap.h"

/* Each quota has the whole rate, so that a flood of good requests doesn't hide the others. */
enum quota {
    QUOTA_FAST_CLIENTS,
    QUOTA_SLOW_CLIENTS,
    QUOTA_ERRORS,
    QUOTA_POLLS,
    QUOTA_COUNT
};

enum {
    SLOW_CLIENT_PAUSE_USEC = 50000
};

struct trace {
    struct event_stream stream;
    struct event_filter filter;
    bool by_client;
    char line[SERIAL_PATH_MAX + 1]; /* if the client is a serial port */
    struct endpoint client;         /* port 0 for all of an address */
    bool exceptions_only;
    bool has_polls;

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
    const char *listener;
    usec_t time;
    uint64_t n_skipped;
    struct refusal refusal;
    uint16_t request_size;
    uint16_t reply_size;
    bool has_transaction; /* after the frames */
    uint8_t frames[2 * (size_t)MBAP_FRAME_SIZE_MAX + sizeof(struct transaction)]; /* cut to size */
};

static const char *render(const struct map *map, const void *bytes, uint32_t index,
                          struct json_object *json)
{
    const struct record *record = bytes;
    struct transaction transaction;
    struct exchange exchange = {
        .kind = record->kind,
        .transport = record->transport,
        .device = record->device,
        .client = &record->client,
        .listener = record->listener,
        .time = record->time,
        .request = record->frames,
        .request_size = record->request_size,
        .reply = record->frames + record->request_size,
        .reply_size = record->reply_size,
        .refusal = &record->refusal,
    };

    if (record->has_transaction)
        exchange.transaction =
            memcpy(&transaction, exchange.reply + exchange.reply_size, sizeof(transaction));
    render_exchange(json, &exchange, map);
    if (record->n_skipped > 0)
        json_set_count(json, "skipped", record->n_skipped);
    return record->kind == EXCHANGE_OWN ? "poll" : "exchange";
}

static void resolve(struct event_stream *stream)
{
    event_filter_resolve(&CONTAINER_OF(stream, struct trace, stream)->filter, stream->api->map);
}

static void trace_free(struct event_stream *stream)
{
    struct trace *trace = CONTAINER_OF(stream, struct trace, stream);
    struct api *api = stream->api;

    if (LIST_EMPTY(&api->tracers))
        api->server->dispatcher.tracer = NULL;
    event_filter_clear(&trace->filter);
    free(trace);
}

static bool is_from(const struct endpoint *client, const struct endpoint *wanted)
{
    struct in6_addr host = endpoint_host(client);
    struct in6_addr wanted_host = endpoint_host(wanted);

    return IN6_ARE_ADDR_EQUAL(&host, &wanted_host) &&
           (endpoint_port(wanted) == 0 || endpoint_port(wanted) == endpoint_port(client));
}

static bool is_error(const struct exchange *exchange)
{
    if (exchange->kind == EXCHANGE_OWN)
        return exchange->transaction->failure.kind != FAILURE_NONE;
    return exchange->kind == EXCHANGE_STRAY || (exchange->refusal && exchange->refusal->kind);
}

static enum quota quota_of(const struct exchange *exchange)
{
    if (is_error(exchange))
        return QUOTA_ERRORS;
    if (exchange->kind == EXCHANGE_OWN)
        return QUOTA_POLLS;
    return exchange->pause >= SLOW_CLIENT_PAUSE_USEC ? QUOTA_SLOW_CLIENTS : QUOTA_FAST_CLIENTS;
}

static bool is_within_rate(struct trace *trace, const struct exchange *exchange)
{
    if (exchange->time - trace->second >= USEC_PER_SECOND) {
        trace->second = exchange->time;
        memset(trace->n_in_second, 0, sizeof(trace->n_in_second));
    }
    return trace->rate == 0 || trace->n_in_second[quota_of(exchange)]++ < trace->rate;
}

static bool matches(const struct trace *trace, const struct exchange *exchange)
{
    if (trace->exceptions_only && !is_error(exchange))
        return false;
    if (!event_filter_has_device(&trace->filter, exchange->device))
        return false;
    if (exchange->kind == EXCHANGE_OWN)
        return trace->has_polls;
    if (trace->line[0] != '\0')
        return endpoint_serial_path(exchange->client) &&
               strcmp(endpoint_serial_path(exchange->client), trace->line) == 0;
    return !trace->by_client || is_from(exchange->client, &trace->client);
}

static void put(struct trace *trace, const struct exchange *exchange)
{
    struct record record = {
        .kind = exchange->kind,
        .transport = exchange->transport,
        .device = exchange->device,
        .client = exchange->client ? *exchange->client : (struct endpoint){ .dual_stack = false },
        .listener = exchange->listener,
        .time = exchange->time,
        .n_skipped = trace->n_skipped,
        .request_size = (uint16_t)exchange->request_size,
        .reply_size = (uint16_t)exchange->reply_size,
        .has_transaction = exchange->transaction != NULL,
    };
    uint8_t *end = record.frames + record.request_size + record.reply_size;

    if (exchange->request)
        memcpy(record.frames, exchange->request, exchange->request_size);
    if (exchange->transaction)
        end = mempcpy(end, exchange->transaction, sizeof(*exchange->transaction));
    if (exchange->refusal) {
        record.refusal = *exchange->refusal;
        memcpy(record.frames + exchange->request_size, exchange->reply, exchange->reply_size);
    }

    event_stream_put(&trace->stream, &record,
                     offsetof(struct record, frames) + (size_t)(end - record.frames), 1);
    trace->n_skipped = 0;
}

static void on_exchange(struct tracer *tracer, const struct exchange *exchange)
{
    struct api *api = CONTAINER_OF(tracer, struct api, tracer);
    struct event_stream *stream;

    LIST_FOREACH(stream, &api->tracers, link) {
        struct trace *trace = CONTAINER_OF(stream, struct trace, stream);

        if (!matches(trace, exchange))
            continue;
        if (is_within_rate(trace, exchange))
            put(trace, exchange);
        else
            trace->n_skipped++;
    }
}

static bool read_rate(struct api_request *request, struct trace *trace)
{
    const char *text = api_request_parameter(request, "rate");
    struct number rate = { 0 };

    if (text && !(number_parse(&rate, text) && rate.whole && rate.real >= 1))
        return api_request_fail(request, HTTP_BADREQUEST,
                                "the parameter \"rate\" is a whole number from 1");
    trace->rate = rate.magnitude;
    return true;
}

static bool read_trace(struct api_request *request, struct trace *trace)
{
    const char *client = api_request_parameter(request, "client");

    trace->by_client = client != NULL;
    if (client && strchr(client, '/') && strlen(client) <= SERIAL_PATH_MAX &&
        strspn(client, "0123456789.:") == 0)
        memcpy(trace->line, client, strlen(client));
    else if (client && ((!endpoint_from_address(&trace->client, client, 0) &&
                         !endpoint_parse(&trace->client, client)) ||
                        endpoint_is_wildcard(&trace->client)))
        return api_request_fail(
            request, HTTP_BADREQUEST,
            "found the client \"%s\", expected ADDRESS or ADDRESS:PORT, or a serial port's path",
            text_excerpt(client, strlen(client)).text);

    return read_rate(request, trace) &&
           api_request_read_flag(request, "exceptions", &trace->exceptions_only) &&
           api_request_read_flag(request, "polls", &trace->has_polls) &&
           event_filter_read(&trace->filter, request);
}

void get_trace(struct api_request *request)
{
    static const struct event_stream_class class = { .render = render,
                                                     .resolve = resolve,
                                                     .free = trace_free };
    CLEANUP(freep) struct trace *trace = calloc(1, sizeof(*trace));
    struct api *api = request->api;

    if (!trace) {
        api_request_fail_memory(request);
    } else if (read_trace(request, trace)) {
        api->tracer.on_exchange = on_exchange;
        api->server->dispatcher.tracer = &api->tracer;
        event_stream_start_or_free(&TAKE(trace)->stream, &class, &api->tracers, request);
    }
}

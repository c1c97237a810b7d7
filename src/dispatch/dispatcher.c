#include "dispatch/dispatcher.h"

#include "protocol/mbap.h"
#include "protocol/rtu.h"

static const struct log_event log_event_abandoned = { .name = "abandoned",
                                                      .level = LOG_LEVEL_WARNING,
                                                      .quota = 10 };

static void count_refusal(struct totals *totals, const struct refusal *refusal,
                          enum exception exception)
{
    totals->exceptions[exception]++;
    totals->denied_requests +=
        refusal->kind == REFUSAL_DENIED || refusal->kind == REFUSAL_NOT_WRITABLE;
    if (exception == EXCEPTION_NONE) {
        totals->ignored_stale_reads += refusal->kind == REFUSAL_STALE;
        totals->ignored_unknown_units += refusal->kind == REFUSAL_UNKNOWN_UNIT;
    }
}

static void count_request(struct client *client, struct dispatcher *dispatcher,
                          const struct refusal *refusal, usec_t now)
{
    client->last_request = now;
    client->counts.requests++;
    dispatcher->counts.requests++;
    if (!refusal->kind)
        return;

    client->counts.refusals++;
    dispatcher->counts.refusals++;
    count_refusal(&dispatcher->totals, refusal, refusal_exception(refusal, dispatcher->map));
    dispatcher->last_refusal = client->last_refusal = (struct past_refusal){ now, *refusal };
    dispatcher->last_refused = client->address;
    refusal_log_add(&dispatcher->refusal_log, dispatcher->log_limiter, client, dispatcher->map);
}

static const char *listener_name(const struct dispatcher *dispatcher, const struct client *client)
{
    return routing_table(&dispatcher->map->routing, client->listen_index)->name;
}

static const struct transaction *transaction_of(const struct outcome *outcome)
{
    return outcome && outcome->kind == OUTCOME_FORWARDED ? outcome->transaction : NULL;
}

struct dispatch_result dispatch_request(struct dispatcher *dispatcher, struct client *client,
                                        const struct frame *frame, usec_t now,
                                        const struct outcome *outcome, uint8_t *reply)
{
    struct request_context context = client_request_context(client, dispatcher, frame, now);
    struct device *device = client_units(client, dispatcher->map)[frame->unit];
    uint8_t *reply_pdu = reply + (frame->pdu - frame->bytes);
    struct transaction transaction;
    struct outcome at_once;
    struct refusal refusal;

    context.outcome = outcome;
    context.usage = &client->usage;

    size_t size = answer_request(dispatcher->map, &context, reply_pdu, &refusal);
    if (refusal.kind == REFUSAL_FORWARDED) {
        struct gateway *gateway = dispatcher->map->gateway;

        answer_make_transaction(&transaction, device, &context);
        if (!gateway->answer_now(gateway, device, &transaction, now))
            return (struct dispatch_result){ .backend = dispatcher->upstream };
        at_once = (struct outcome){ .kind = OUTCOME_FORWARDED, .transaction = &transaction };
        context.outcome = &at_once;
        size = answer_request(dispatcher->map, &context, reply_pdu, &refusal);
    }
    if (refusal.kind == REFUSAL_DEFERRED)
        return (struct dispatch_result){ .backend = dispatcher->disk };
    if (client->has_moved_on)
        size = 0;
    client->has_moved_on = false;
    if (size > 0)
        size = transport_is_rtu(client->transport) ? rtu_finish_reply(reply, frame, size)
                                                   : mbap_finish_reply(reply, frame, size);

    struct function_counts *counts = device ? &device->requests : &dispatcher->totals.for_no_device;
    usec_t pause = now - client->last_request;

    counts->of[function_find(frame->pdu[0]) ? frame->pdu[0] : 0]++;
    count_request(client, dispatcher, &refusal, now);
    if (dispatcher->tracer)
        dispatcher->tracer->on_exchange(dispatcher->tracer,
                                        &(struct exchange){
                                            .kind = EXCHANGE_REQUEST,
                                            .transport = client->transport,
                                            .client = &client->address,
                                            .listener = listener_name(dispatcher, client),
                                            .time = now,
                                            .request = frame->bytes,
                                            .request_size = frame->size,
                                            .reply = reply,
                                            .reply_size = size,
                                            .refusal = &refusal,
                                            .device = device,
                                            .pause = pause,
                                            .transaction = transaction_of(context.outcome),
                                        });
    return (struct dispatch_result){ .reply_size = size };
}

void dispatcher_trace(const struct dispatcher *dispatcher, const struct client *client,
                      enum exchange_kind kind, const uint8_t *bytes, size_t size, usec_t now)
{
    if (dispatcher->tracer)
        dispatcher->tracer->on_exchange(dispatcher->tracer,
                                        &(struct exchange){
                                            .kind = kind,
                                            .transport = client->transport,
                                            .client = &client->address,
                                            .listener = listener_name(dispatcher, client),
                                            .time = now,
                                            .request = bytes,
                                            .request_size = size,
                                        });
}

void dispatcher_trace_own(const struct dispatcher *dispatcher, const struct device *device,
                          const struct transaction *transaction, usec_t now)
{
    if (dispatcher->tracer)
        dispatcher->tracer->on_exchange(dispatcher->tracer, &(struct exchange){
                                                                .kind = EXCHANGE_OWN,
                                                                .time = now,
                                                                .device = device,
                                                                .transaction = transaction,
                                                            });
}

void dispatch_overheard(struct dispatcher *dispatcher, const struct client *client,
                        const struct frame *frame, usec_t now)
{
    client_diagnostics(client, dispatcher)->bus.messages++;
    dispatcher_trace(dispatcher, client, EXCHANGE_OVERHEARD, frame->bytes, frame->size, now);
}

void dispatch_abandoned(struct dispatcher *dispatcher, const struct client *client,
                        const struct frame *frame, usec_t now, const char *reason)
{
    client_diagnostics(client, dispatcher)->bus.messages++;
    log_limiter_log(dispatcher->log_limiter, &log_event_abandoned, &client->address,
                    "function %u for unit %u was not carried out: %s", frame->pdu[0], frame->unit,
                    reason);
    if (dispatcher->tracer)
        dispatcher->tracer->on_exchange(
            dispatcher->tracer, &(struct exchange){
                                    .kind = EXCHANGE_OVERHEARD,
                                    .transport = client->transport,
                                    .client = &client->address,
                                    .listener = listener_name(dispatcher, client),
                                    .time = now,
                                    .request = frame->bytes,
                                    .request_size = frame->size,
                                    .device = client_units(client, dispatcher->map)[frame->unit],
                                });
}

void dispatcher_use_timer(struct dispatcher *dispatcher,
                          void (*set_timer)(void *context, usec_t due), void *context)
{
    dispatcher->deadlines =
        (struct deadlines){ .timer_due = USEC_NEVER, .set_timer = set_timer, .context = context };
    TAILQ_INIT(&dispatcher->deadlines.list);
}

void dispatcher_change_map(struct dispatcher *dispatcher, struct map *map)
{
    for (size_t i = 0; dispatcher->map && i < dispatcher->map->n_devices; i++) {
        const struct device *old = dispatcher->map->devices[i];
        struct device *next = map_device_named(map, old->name);

        if (next) {
            next->requests = old->requests;
            next->diagnostics = old->diagnostics;
        }
    }

    /* These refusals were about the old map. */
    dispatcher->last_refusal = (struct past_refusal){ 0 };
    dispatcher->refusal_log = (struct refusal_log){ 0 };
    dispatcher->map = map;
}

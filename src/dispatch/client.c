#include "dispatch/client.h"

#include "dispatch/explain.h"
#include "protocol/mbap.h"
#include "protocol/rtu.h"

enum {
    REPEATS_PER_MINUTE = 3
};

static const struct log_event log_event_abandoned = { "abandoned", LOG_LEVEL_WARNING, .quota = 10 };
static const struct log_event log_event_refused = { "refused", LOG_LEVEL_WARNING, .quota = 20 };
static const struct log_event log_event_refused_again = { "refused-again", LOG_LEVEL_DEBUG,
                                                          .quota = 10 };

/* Some clients connect anew for every request, and would never be past their first refusal. */
static struct repeat *find_repeat(struct dispatcher *dispatcher, const struct client *client,
                                  uint64_t class, usec_t now)
{
    struct in6_addr host = endpoint_host(&client->address);
    struct repeat *oldest = dispatcher->repeats;

    for (struct repeat *repeat = oldest;
         repeat < dispatcher->repeats + ARRAY_SIZE(dispatcher->repeats); repeat++) {
        if (repeat->class == class && IN6_ARE_ADDR_EQUAL(&repeat->host, &host) &&
            now - repeat->since < 60 * USEC_PER_SECOND)
            return repeat;
        oldest = repeat->since < oldest->since ? repeat : oldest;
    }
    *oldest = (struct repeat){ host, class, now };
    return oldest;
}

static void log_refusal(struct client *client, struct dispatcher *dispatcher,
                        const struct refusal *refusal)
{
    CLEANUP(buffer_clear) struct buffer reason = { 0 };
    uint64_t class = refusal_class(refusal);
    struct repeat *repeat =
        client->refusals_logged & class ? NULL
                                        : find_repeat(dispatcher, client, class,
                                                      client->last_refusal.time);
    bool again = !repeat || repeat->count >= REPEATS_PER_MINUTE;
    const struct log_event *event = again ? &log_event_refused_again : &log_event_refused;
    enum exception exception = refusal_exception(refusal, dispatcher->map);

    /* A first refusal that misses the quota stays unlogged, so the next one gets its turn. */
    if (log_limiter_skip(dispatcher->log_limiter, event))
        return;
    client->refusals_logged |= class;
    if (repeat)
        repeat->count++;

    refusal_explain(&reason, refusal, dispatcher->map);
    if (refusal->kind == REFUSAL_DENIED && client->role)
        buffer_format(&reason, "; its role is \"%s\"",
                      text_excerpt(client->role, strlen(client->role)).text);
    if (exception == EXCEPTION_NONE)
        log_limiter_log(dispatcher->log_limiter, event, &client->address,
                        "function %u got no reply: %s", refusal->function, buffer_text(&reason));
    else
        log_limiter_log(dispatcher->log_limiter, event, &client->address,
                        "function %u got exception %02X (%s): %s", refusal->function, exception,
                        exception_name((uint8_t)exception), buffer_text(&reason));
}

/* Logs only the client's first refusal of each class. */
static void record(struct client *client, struct dispatcher *dispatcher,
                   const struct refusal *refusal, usec_t now)
{
    client->last_request = now;
    client->counts.requests++;
    dispatcher->counts.requests++;
    if (!refusal->kind)
        return;

    client->counts.refusals++;
    dispatcher->counts.refusals++;
    dispatcher->totals.exceptions[refusal_exception(refusal, dispatcher->map)]++;
    dispatcher->totals.denied_requests += refusal->kind == REFUSAL_DENIED;
    dispatcher->last_refusal = client->last_refusal = (struct past_refusal){ now, *refusal };
    dispatcher->last_refused = client->address;
    log_refusal(client, dispatcher, refusal);
}

bool client_answer(struct client *client, struct dispatcher *dispatcher, const struct frame *frame,
                   usec_t now, const struct refusal *outcome, uint8_t *reply, size_t *size)
{
    struct request_context context = client_request_context(client, dispatcher, frame, now);
    struct refusal refusal;

    context.outcome = outcome;
    context.usage = &client->usage;
    *size = map_answer(dispatcher->map, &context, reply + (frame->pdu - frame->bytes), &refusal);
    if (refusal.kind == REFUSAL_DEFERRED)
        return false;
    if (*size > 0)
        *size = transport_is_rtu(client->transport) ? rtu_finish_reply(reply, frame, *size)
                                                    : mbap_finish_reply(reply, frame, *size);

    struct device *device = dispatcher->map->units[frame->unit];
    struct function_counts *counts = device ? &device->requests : &dispatcher->totals.for_no_device;
    usec_t pause = now - client->last_request;

    counts->of[function_find(frame->pdu[0]) ? frame->pdu[0] : 0]++;
    record(client, dispatcher, &refusal, now);
    if (dispatcher->tracer)
        dispatcher->tracer->on_exchange(
            dispatcher->tracer,
            &(struct exchange){ EXCHANGE_REQUEST, client->transport, &client->address, now,
                                frame->bytes, frame->size, reply, *size, &refusal, device, pause });
    return true;
}

void client_trace(const struct client *client, const struct dispatcher *dispatcher,
                  enum exchange_kind kind, const uint8_t *bytes, size_t size, usec_t now)
{
    if (dispatcher->tracer)
        dispatcher->tracer->on_exchange(
            dispatcher->tracer,
            &(struct exchange){ kind, client->transport, &client->address, now, bytes, size });
}

void client_overhear(const struct client *client, struct dispatcher *dispatcher,
                     const struct frame *frame, usec_t now)
{
    client_diagnostics(client, dispatcher)->bus.messages++;
    client_trace(client, dispatcher, EXCHANGE_OVERHEARD, frame->bytes, frame->size, now);
}

void client_abandon(const struct client *client, struct dispatcher *dispatcher,
                    const struct frame *frame, usec_t now, const char *reason)
{
    client_diagnostics(client, dispatcher)->bus.messages++;
    log_limiter_log(dispatcher->log_limiter, &log_event_abandoned, &client->address,
                    "function %u for unit %u was not carried out: %s", frame->pdu[0], frame->unit,
                    reason);
    if (dispatcher->tracer)
        dispatcher->tracer->on_exchange(dispatcher->tracer,
                                        &(struct exchange){
                                            .kind = EXCHANGE_OVERHEARD,
                                            .transport = client->transport,
                                            .client = &client->address,
                                            .time = now,
                                            .request = frame->bytes,
                                            .request_size = frame->size,
                                            .device = dispatcher->map->units[frame->unit],
                                        });
}

void dispatcher_change_map(struct dispatcher *dispatcher, struct map *map)
{
    for (size_t i = 0; dispatcher->map && i < dispatcher->map->n_devices; i++) {
        const struct device *old = dispatcher->map->devices[i];
        struct device *next = map_device_named(map, old->name);

        if (next)
            next->requests = old->requests;
    }
    dispatcher->last_refusal = (struct past_refusal){ 0 }; /* it spoke of the old map */
    dispatcher->map = map;
}

void client_apply_rules(struct client *client, const struct dispatcher *dispatcher)
{
    client->grant =
        access_grant(&dispatcher->map->access,
                     (struct caller){ &client->address, client->listener, client->role });
}

bool client_reaches(const struct client *client, const struct dispatcher *dispatcher,
                    const struct device *device)
{
    return device &&
           access_decide(&dispatcher->map->access, &client->grant, &device->rules).allow !=
               ALLOW_NONE;
}

void client_reconfigure(struct client *client, const struct dispatcher *dispatcher, int listener)
{
    client->listener = listener;
    client_apply_rules(client, dispatcher);

    /* They spoke of the old map. */
    client->last_refusal = (struct past_refusal){ 0 };
    client->refusals_logged = 0;
}

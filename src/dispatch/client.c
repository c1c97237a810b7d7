#include "dispatch/client.h"

#include "protocol/mbap.h"
#include "protocol/rtu.h"

enum {
    REPEATS_PER_MINUTE = 3
};

/* Some clients connect anew for every request, and would never be past their first refusal. */
static struct repeat *find_repeat(struct desk *desk, const struct client *client, uint64_t class,
                                  usec_t now)
{
    struct in6_addr host = endpoint_host(&client->address);
    struct repeat *oldest = desk->repeats;

    for (struct repeat *repeat = oldest; repeat < desk->repeats + ARRAY_SIZE(desk->repeats);
         repeat++) {
        if (repeat->class == class && IN6_ARE_ADDR_EQUAL(&repeat->host, &host) &&
            now - repeat->since < 60 * USEC_PER_SECOND)
            return repeat;
        oldest = repeat->since < oldest->since ? repeat : oldest;
    }
    *oldest = (struct repeat){ host, class, now };
    return oldest;
}

static void log_refusal(struct client *client, struct desk *desk, const struct refusal *refusal)
{
    CLEANUP(buffer_clear) struct buffer reason = { 0 };
    uint64_t class = refusal_class(refusal);
    struct repeat *repeat =
        client->refusals_logged & class ? NULL
                                        : find_repeat(desk, client, class,
                                                      client->last_refusal.time);
    bool again = !repeat || repeat->count >= REPEATS_PER_MINUTE;
    enum incident kind = again ? INCIDENT_REFUSED_AGAIN : INCIDENT_REFUSED;
    enum exception exception = refusal_exception(refusal, desk->map);

    /* A first refusal that misses the quota stays unlogged, so the next one gets its turn. */
    if (incidents_skip(desk->incidents, kind))
        return;
    client->refusals_logged |= class;
    if (repeat)
        repeat->count++;

    refusal_explain(&reason, refusal, desk->map);
    if (refusal->kind == REFUSAL_DENIED && client->role)
        buffer_format(&reason, "; its role is \"%s\"",
                      text_excerpt(client->role, strlen(client->role)).text);
    if (exception == EXCEPTION_NONE)
        incidents_log(desk->incidents, kind, &client->address, "function %u got no reply: %s",
                      refusal->function, buffer_text(&reason));
    else
        incidents_log(desk->incidents, kind, &client->address,
                      "function %u got exception %02X (%s): %s", refusal->function, exception,
                      exception_name((uint8_t)exception), buffer_text(&reason));
}

/* Logs only the client's first refusal of each class. */
static void record(struct client *client, struct desk *desk, const struct refusal *refusal,
                   usec_t now)
{
    client->last_request = now;
    client->counts.requests++;
    desk->counts.requests++;
    if (!refusal->kind)
        return;

    client->counts.refusals++;
    desk->counts.refusals++;
    desk->totals.exceptions[refusal_exception(refusal, desk->map)]++;
    desk->totals.denied_requests += refusal->kind == REFUSAL_DENIED;
    desk->last_refusal = client->last_refusal = (struct past_refusal){ now, *refusal };
    desk->last_refused = client->address;
    log_refusal(client, desk, refusal);
}

bool client_answer(struct client *client, struct desk *desk, const struct frame *frame, usec_t now,
                   const struct refusal *verdict, uint8_t *reply, size_t *size)
{
    struct question question = client_question(client, desk, frame, now);
    struct refusal refusal;

    question.verdict = verdict;
    question.usage = &client->usage;
    *size = map_answer(desk->map, &question, reply + (frame->pdu - frame->bytes), &refusal);
    if (refusal.kind == REFUSAL_DEFERRED)
        return false;
    if (*size > 0)
        *size = transport_is_rtu(client->transport) ? rtu_finish_reply(reply, frame, *size)
                                                    : mbap_finish_reply(reply, frame, *size);

    struct device *device = desk->map->units[frame->unit];
    struct function_counts *counts = device ? &device->requests : &desk->totals.for_no_device;
    usec_t pause = now - client->last_request;

    counts->of[function_find(frame->pdu[0]) ? frame->pdu[0] : 0]++;
    record(client, desk, &refusal, now);
    if (desk->tracer)
        desk->tracer->on_exchange(
            desk->tracer,
            &(struct exchange){ EXCHANGE_REQUEST, client->transport, &client->address, now,
                                frame->bytes, frame->size, reply, *size, &refusal, device, pause });
    return true;
}

void client_trace(const struct client *client, const struct desk *desk, enum exchange_kind kind,
                  const uint8_t *bytes, size_t size, usec_t now)
{
    if (desk->tracer)
        desk->tracer->on_exchange(
            desk->tracer,
            &(struct exchange){ kind, client->transport, &client->address, now, bytes, size });
}

void client_overhear(const struct client *client, struct desk *desk, const struct frame *frame,
                     usec_t now)
{
    client_diagnostics(client, desk)->bus.messages++;
    client_trace(client, desk, EXCHANGE_OVERHEARD, frame->bytes, frame->size, now);
}

void client_abandon(const struct client *client, struct desk *desk, const struct frame *frame,
                    usec_t now, const char *reason)
{
    client_diagnostics(client, desk)->bus.messages++;
    incidents_log(desk->incidents, INCIDENT_ABANDONED, &client->address,
                  "function %u for unit %u was not carried out: %s", frame->pdu[0], frame->unit,
                  reason);
    if (desk->tracer)
        desk->tracer->on_exchange(desk->tracer, &(struct exchange){
                                                    .kind = EXCHANGE_OVERHEARD,
                                                    .transport = client->transport,
                                                    .client = &client->address,
                                                    .time = now,
                                                    .request = frame->bytes,
                                                    .request_size = frame->size,
                                                    .device = desk->map->units[frame->unit],
                                                });
}

void desk_change_map(struct desk *desk, struct map *map)
{
    for (size_t i = 0; desk->map && i < desk->map->n_devices; i++) {
        const struct device *old = desk->map->devices[i];
        struct device *new = map_device_named(map, old->name);

        if (new)
            new->requests = old->requests;
    }
    desk->last_refusal = (struct past_refusal){ 0 }; /* it spoke of the old map */
    desk->map = map;
}

void client_apply_rules(struct client *client, const struct desk *desk)
{
    client->grant = access_grant(
        &desk->map->access, (struct caller){ &client->address, client->listener, client->role });
}

bool client_reaches(const struct client *client, const struct desk *desk,
                    const struct device *device)
{
    return device &&
           access_decide(&desk->map->access, &client->grant, &device->rules).allow != ALLOW_NONE;
}

void client_reconfigure(struct client *client, const struct desk *desk, int listener)
{
    client->listener = listener;
    client_apply_rules(client, desk);

    /* They spoke of the old map. */
    client->last_refusal = (struct past_refusal){ 0 };
    client->refusals_logged = 0;
}

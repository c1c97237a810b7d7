#include "net/tcp/stream.h"

#include <sys/param.h>

#include "dispatch/broadcast.h"
#include "dispatch/deferred.h"
#include "net/log_events.h"
#include "net/rtu_scanner.h"
#include "protocol/wrong_protocol.h"

struct turn {
    struct dispatcher *dispatcher;
    struct client *client;
    usec_t now;
    const struct outcome *outcome;
    uint8_t *output;
    struct stream_result result;
};

/* Returns false if it has to wait. */
static bool dispatch(struct turn *turn)
{
    struct stream_result *result = &turn->result;
    struct dispatch_result dispatched =
        dispatch_request(turn->dispatcher, turn->client, &result->frame, turn->now,
                         TAKE(turn->outcome), turn->output + result->produced);

    result->backend = dispatched.backend;
    result->produced += dispatched.reply_size;
    return !result->backend;
}

static bool answer_frame(struct turn *turn)
{
    if (!dispatch(turn))
        return false;
    turn->result.consumed += turn->result.frame.size;
    turn->result.n_requests++;
    return true;
}

static void answer_mbap(struct turn *turn, const uint8_t *input, size_t size)
{
    struct stream_result *result = &turn->result;

    for (;;) {
        const uint8_t *next = input + result->consumed;
        size_t left = size - result->consumed;

        switch (mbap_parse(next, left, &result->frame)) {
        case MBAP_COMPLETE:
            if (!answer_frame(turn))
                return;
            break;
        case MBAP_OTHER_PROTOCOL:
            dispatcher_trace(turn->dispatcher, turn->client, EXCHANGE_STRAY, next,
                             result->frame.size, turn->now);
            result->skipped = result->skipped ? result->skipped : next;
            result->consumed += result->frame.size;
            break;
        case MBAP_BAD_LENGTH:
            dispatcher_trace(turn->dispatcher, turn->client, EXCHANGE_STRAY, next,
                             MIN(left, MBAP_FRAME_SIZE_MAX), turn->now);
            result->broken = true;
            return;
        case MBAP_INCOMPLETE:
            return;
        }
    }
}

/* Leaving unknown units unanswered is what lets a converter share its bus with other devices. */
static bool is_bus_shared(const struct map *map)
{
    return map->ignore_unknown_units;
}

static struct bitset find_our_units(const struct client *client, const struct map *map)
{
    if (!is_bus_shared(map))
        return BITSET_FULL;

    struct bitset units = unit_table_find_units(routing_table(&map->routing, client->listen_index));
    bitset_add(&units, UNIT_BROADCAST);
    return units;
}

/*
 * Unit 0 is a broadcast on a shared bus, unless a device claims it. A valid read can't be a
 * broadcast, so it is taken to be for the only device.
 */
static bool is_broadcast(const struct client *client, const struct map *map,
                         const struct frame *frame)
{
    const struct device *device = client_units(client, map)[UNIT_BROADCAST];
    struct request request;

    if (frame->unit != UNIT_BROADCAST || !is_bus_shared(map))
        return false;
    if (device && (device->unit_ids.count == 0 || device_claims_unit(device, UNIT_BROADCAST)))
        return false;
    return broadcast_is_possible(frame) ||
           request_parse(&request, frame->pdu, frame->pdu_size).kind;
}

/* Readdresses the frame to the next device from `first` on. Returns false if there is none. */
static bool address_next_device(const struct dispatcher *dispatcher, struct client *client,
                                struct frame *frame, int first)
{
    int unit = broadcast_next_unit(client, dispatcher, first);

    client->is_broadcasting = unit < UNIT_ID_COUNT;
    if (client->is_broadcasting) {
        frame->is_broadcast = true;
        frame->unit = client->broadcast_unit = (uint8_t)unit;
    }
    return client->is_broadcasting;
}

/* A repeated write does no harm to the map, but a remote device may act on each that it gets. */
static bool may_have_had_it(const struct turn *turn)
{
    const struct device *device =
        client_units(turn->client, turn->dispatcher->map)[turn->client->broadcast_unit];

    return turn->client->repeats_broadcast && device && device->remote;
}

/* Starts a broadcast, or continues it after an outcome. Returns false if it has to wait. */
static bool run_broadcast(struct turn *turn)
{
    struct stream_result *result = &turn->result;
    struct frame *frame = &result->frame;
    struct client *client = turn->client;

    if (turn->outcome) {
        frame->is_broadcast = true;
        frame->unit = client->broadcast_unit;
    } else {
        client_diagnostics(client, turn->dispatcher)->bus.messages++;
        address_next_device(turn->dispatcher, client, frame, 0);
    }
    while (client->is_broadcasting) {
        if (may_have_had_it(turn))
            turn->outcome = NULL;
        else if (dispatch(turn))
            broadcast_note_answer(frame, client);
        else
            return false;
        address_next_device(turn->dispatcher, client, frame, frame->unit + 1);
    }
    client->repeats_broadcast = false;
    result->consumed += frame->size;
    result->n_requests++;
    return true;
}

/* Returns false if it has to wait. */
static bool handle_rtu_request(struct turn *turn)
{
    struct stream_result *result = &turn->result;
    const struct frame *frame = &result->frame;
    const struct map *map = turn->dispatcher->map;
    bool is_late = result->consumed + frame->size <= turn->client->n_held;

    if (turn->outcome)
        return turn->client->is_broadcasting ? run_broadcast(turn) : answer_frame(turn);
    if (!is_late && !is_broadcast(turn->client, map, frame))
        return answer_frame(turn);
    if (!is_late && broadcast_is_possible(frame))
        return run_broadcast(turn);

    if (is_late && client_units(turn->client, map)[frame->unit])
        dispatch_abandoned(turn->dispatcher, turn->client, frame, turn->now,
                           "it was held up behind an unfinished frame, and more has come since");
    else
        dispatch_overheard(turn->dispatcher, turn->client, frame, turn->now);
    result->consumed += frame->size;
    return true;
}

static void answer_rtu(struct turn *turn, const uint8_t *input, size_t size)
{
    struct stream_result *result = &turn->result;
    bool is_shared = is_bus_shared(turn->dispatcher->map);
    struct bitset ours = find_our_units(turn->client, turn->dispatcher->map);
    struct rtu_scanner scanner = {
        .dispatcher = turn->dispatcher,
        .client = turn->client,
        .ours = &ours,
        .wait_policy = is_shared ? RTU_WAIT_FOR_REPLIES : RTU_WAIT_FOR_REQUESTS,
        .now = turn->now,
        .input = input,
        .size = size,
    };

    while (rtu_scanner_next(&scanner, &result->consumed, &result->frame) &&
           handle_rtu_request(turn))
        continue;

    turn->client->n_held = result->backend ? 0 : size - result->consumed;
    if (is_shared)
        result->hidden_request =
            rtu_find_last_request(input + result->consumed, turn->client->n_held, &ours);
}

/* A broadcast is a write to each of up to 256 devices. */
size_t stream_limit_turn(const struct dispatcher *dispatcher, const struct client *client,
                         size_t size)
{
    bool may_broadcast = transport_is_rtu(client->transport) && is_bus_shared(dispatcher->map);

    return may_broadcast ? MIN(size, RTU_FRAME_SIZE_MAX) : size;
}

struct stream_result stream_answer(struct dispatcher *dispatcher, struct client *client, usec_t now,
                                   const struct outcome *outcome, const uint8_t *input, size_t size,
                                   uint8_t *output)
{
    struct turn turn = {
        .dispatcher = dispatcher, .client = client, .now = now, .outcome = outcome, .output = output
    };

    (transport_is_rtu(client->transport) ? answer_rtu : answer_mbap)(&turn, input, size);
    return turn.result;
}

struct stream_result stream_peek(const struct client *client, const uint8_t *input, size_t size)
{
    struct stream_result result = { 0 };

    if (transport_is_rtu(client->transport)) {
        struct rtu_piece piece = rtu_next(input, size, &BITSET_FULL, RTU_WAIT_FOR_REQUESTS);
        result.backend = piece.kind == RTU_REQUEST ? &retry_backend : NULL;
        result.broken = !result.backend && size > RTU_FRAME_SIZE_MAX;
        result.frame = result.backend ? rtu_frame(input, piece.size) : result.frame;
    } else {
        enum mbap_status status = mbap_parse(input, size, &result.frame);
        result.backend = status == MBAP_COMPLETE ? &retry_backend : NULL;
        result.broken = !result.backend && status != MBAP_INCOMPLETE;
    }
    return result;
}

/* A broadcast starts again at the first device, as it is not known how far it has got. */
void stream_resume(const struct dispatcher *dispatcher, struct client *client,
                   struct stream_result *first, size_t size)
{
    if (!transport_is_rtu(client->transport))
        return;
    if (!first->backend)
        client->n_held = size;
    else if (is_broadcast(client, dispatcher->map, &first->frame))
        client->repeats_broadcast = address_next_device(dispatcher, client, &first->frame, 0);
}

/* An RTU frame can pass for one of another protocol, the start of a longer one, or a request. */
void stream_warn_if_wrong_protocol(struct dispatcher *dispatcher, struct client *client,
                                   const struct stream_result *turn, const uint8_t *input,
                                   size_t size)
{
    const uint8_t *stray = turn->skipped ? turn->skipped : input;
    bool had_requests = client->counts.requests > turn->n_requests;

    if (client->warned || transport_is_rtu(client->transport) ||
        (!turn->skipped && (had_requests || turn->broken)))
        return;

    const char *guess = wrong_protocol_explain(stray, size - (size_t)(stray - input));
    client->warned = guess || turn->skipped;
    if (client->warned)
        log_limiter_log(dispatcher->log_limiter, &log_event_not_modbus, &client->address, "%s",
                        guess ? guess : "skipping frames whose protocol id is not 0");
}

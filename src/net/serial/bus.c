#include "net/serial/bus.h"

#include <sys/param.h>

#include "dispatch/broadcast.h"
#include "net/log_events.h"
#include "net/rtu_scanner.h"
#include "util/clock.h"

enum {
    MASTER_TIMEOUT_USEC = 1000000, /* the usual one */
    READ_REPLY_HEADER_SIZE = 3,    /* the least that stands before another device's data */
};

/* No master waits for long, and none says when it gives up. */
static bool has_hung_up(const struct client *client)
{
    return true;
}

void bus_init(struct bus *bus, struct dispatcher *dispatcher,
              const struct serial_settings *settings)
{
    *bus = (struct bus){
        .dispatcher = dispatcher,
        .client = { .address = endpoint_of_serial_port(settings->path),
                    .transport = TRANSPORT_RTU,
                    .diagnostics = &bus->diagnostics,
                    .has_hung_up = has_hung_up },
        .diagnostics = { .slots = bus->slots },
        .has_echo = settings->echo,
        .timing = serial_timing_of(settings),
    };
}

void bus_reset(struct bus *bus)
{
    deferred_freep(&bus->deferred);
    bus->client.waiting_since = 0;
    bus->input_size = bus->held_size = bus->client.n_reported = 0;
    bus->echo = (struct echo){ 0 };
}

/*
 * A device that the rules keep from this line isn't on it: its id may well be another's there. The
 * ids that a device answers over TCP without claiming them are reserved here.
 */
static struct bitset find_our_units(const struct bus *bus)
{
    struct bitset units = { 0 };

    bitset_add(&units, UNIT_BROADCAST);
    for (int unit = 1; unit < UNIT_ID_COUNT; unit++) {
        const struct device *device = client_units(&bus->client, bus->dispatcher->map)[unit];
        if (client_reaches(&bus->client, bus->dispatcher->map, device) &&
            (unit <= LAST_SERIAL_UNIT || device_claims_unit(device, unit)))
            bitset_add(&units, (size_t)unit);
    }
    return units;
}

static void on_outcome(void *context, const struct outcome *outcome);

/* Returns false if memory has run out. The master then gets no reply, and tries again. */
static bool defer(struct bus *bus, const struct frame *frame, const struct backend *backend,
                  bool is_new_wait)
{
    bus->deferred = deferred_new(&(struct deferred_request){
        .dispatcher = bus->dispatcher,
        .backend = backend,
        .client = &bus->client,
        .frame = *frame,
        .input_size = frame->size,
        .on_outcome = on_outcome,
        .context = bus,
    });
    if (!bus->deferred) {
        bus->client.waiting_since = 0;
        return false;
    }
    if (is_new_wait) {
        bus->deferred_at = bus->last_byte;
        bus->client.waiting_since = bus->last_byte;
    }
    deferred_start(bus->deferred, clock_now());
    return true;
}

static void send_reply(struct bus *bus, size_t size)
{
    bus->echo = (struct echo){ .size = bus->has_echo ? size : 0 };
    bus->send(bus, bus->reply, size);
}

/* Stray bytes leave the reply waiting, but it keeps the gap after them. */
static usec_t held_reply_due(const struct bus *bus)
{
    if (bus->held_size == 0)
        return USEC_NEVER;
    return MAX(bus->request_end + bus->reply_delay, bus->last_byte + bus->timing.gap);
}

/* The master has moved on, so the reply would run into another frame, or be taken for its answer.
 */
static void drop_held_reply(struct bus *bus)
{
    bus->held_size = 0;
    log_limiter_log(bus->dispatcher->log_limiter, &log_event_reply_dropped, &bus->client.address,
                    "the reply to function %u for unit %u was not sent: another frame came before "
                    "reply_delay (%g s) had passed",
                    (unsigned)(bus->reply[RTU_HEADER_SIZE] & ~EXCEPTION_FLAG), bus->reply[0],
                    usec_to_seconds(bus->reply_delay));
}

/* Returns false if the request has been deferred. Unless `may_reply`, the reply is dropped. */
static bool answer(struct bus *bus, const struct frame *frame, const struct outcome *outcome,
                   bool may_reply)
{
    struct dispatch_result result =
        dispatch_request(bus->dispatcher, &bus->client, frame, clock_now(), outcome, bus->reply);

    bus->echo = (struct echo){ 0 };
    if (result.backend)
        return !defer(bus, frame, result.backend, !outcome);
    if (may_reply && bus->reply_delay > 0)
        bus->held_size = result.reply_size;
    else if (may_reply && result.reply_size > 0)
        send_reply(bus, result.reply_size);
    return true;
}

/* Sends the frame to each device in turn, starting at unit id `first`. */
static void broadcast(struct bus *bus, struct frame frame, int first)
{
    frame.is_broadcast = true;
    for (int unit = first;
         (unit = broadcast_next_unit(&bus->client, bus->dispatcher, unit)) < UNIT_ID_COUNT;
         unit++) {
        frame.unit = (uint8_t)unit;
        if (!answer(bus, &frame, NULL, false))
            return;
        broadcast_note_answer(&frame, &bus->client);
    }
}

static void on_outcome(void *context, const struct outcome *outcome)
{
    struct bus *bus = context;
    CLEANUP(deferred_freep) struct deferred *deferred = TAKE(bus->deferred);
    struct frame frame = deferred->request.frame;

    /* If the master has given up and moved on, a reply now would run into somebody else's. */
    bool may_reply = outcome->kind != OUTCOME_GIVEN_UP &&
                     (bus->last_byte == bus->deferred_at || bus->input_size <= RTU_STRAYS_MAX);

    if (answer(bus, &frame, outcome, may_reply) && frame.is_broadcast) {
        broadcast_note_answer(&frame, &bus->client);
        broadcast(bus, frame, frame.unit + 1);
    }
    if (!bus->deferred)
        bus->client.waiting_since = 0;
    bus->resume(bus);
}

/*
 * A master waits for its reply, so a request with more behind it has been given up on, or is just
 * data in a damaged frame. A broadcast may be followed at once. Returns how many bytes are done
 * with.
 */
static size_t handle_request(struct bus *bus, const struct frame *frame, size_t n_behind,
                             size_t noise_size, usec_t silence)
{
    bool after_noise = noise_size >= READ_REPLY_HEADER_SIZE;
    bool is_last = n_behind <= (after_noise ? 0 : RTU_STRAYS_MAX);

    if (frame->unit == UNIT_BROADCAST) {
        if ((is_last || !after_noise) && broadcast_is_possible(frame)) {
            bus->diagnostics.bus.messages++;
            broadcast(bus, *frame, 0);
        } else {
            dispatch_overheard(bus->dispatcher, &bus->client, frame, bus->last_byte);
        }
        return frame->size;
    }
    if (!is_last || silence < bus->timing.gap) {
        dispatch_abandoned(bus->dispatcher, &bus->client, frame, bus->last_byte,
                           "more came right behind it, so the master was not waiting for a reply");
        return frame->size;
    }
    bus->request_end = bus->last_byte;
    if (silence > bus->timing.adapter_delay + MASTER_TIMEOUT_USEC &&
        request_is_write(frame->pdu, frame->pdu_size))
        dispatch_abandoned(bus->dispatcher, &bus->client, frame, bus->last_byte,
                           "it had waited for more than a second");
    else
        answer(bus, frame, NULL, true);
    return frame->size + n_behind;
}

static void scan(struct bus *bus, usec_t now)
{
    usec_t silence = now - bus->last_byte;
    struct bitset ours = find_our_units(bus);
    struct rtu_scanner scanner = { .dispatcher = bus->dispatcher,
                                   .client = &bus->client,
                                   .ours = &ours,
                                   .wait_policy = silence >= bus->timing.adapter_delay
                                                      ? RTU_WAIT_FOR_NONE
                                                      : RTU_WAIT_FOR_REPLIES,
                                   .now = now,
                                   .input = bus->input,
                                   .size = bus->input_size };
    struct frame frame;
    size_t offset = 0;

    while (!bus->deferred && rtu_scanner_next(&scanner, &offset, &frame)) {
        size_t n_behind = bus->input_size - offset - frame.size;

        if (!bitset_has(&ours, frame.unit)) {
            dispatch_overheard(bus->dispatcher, &bus->client, &frame, now);
            offset += frame.size;
            continue;
        }
        if (silence < bus->timing.gap && n_behind <= RTU_STRAYS_MAX)
            break;
        offset += handle_request(bus, &frame, n_behind, scanner.noise_size, silence);
    }
    bus->input_size -= offset;
    memmove(bus->input, bus->input + offset, bus->input_size);

    if (!bus->deferred && silence >= bus->timing.frame_timeout) {
        scanner.size = bus->input_size;
        rtu_scanner_give_up(&scanner);
        bus->input_size = 0;
    }
}

/* When the input or the echo needs looking at again. */
static usec_t input_due(const struct bus *bus, usec_t silence)
{
    if (bus->deferred || bus->input_size == 0)
        return bus->echo.size > 0 ? bus->echo.due : USEC_NEVER;
    return bus->last_byte + (silence < bus->timing.gap             ? bus->timing.gap
                             : silence < bus->timing.adapter_delay ? bus->timing.adapter_delay
                                                                   : bus->timing.frame_timeout);
}

usec_t bus_work(struct bus *bus, usec_t now)
{
    usec_t silence = now - bus->last_byte;

    if (!bus->deferred && bus->input_size > 0 && silence >= bus->timing.gap)
        scan(bus, now);
    if (now >= held_reply_due(bus)) {
        send_reply(bus, bus->held_size);
        bus->held_size = 0;
    }
    if (!bus->echo.due)
        bus->echo.due =
            now + bus->echo.size * bus->timing.character_time + bus->timing.frame_timeout;
    if (now >= bus->echo.due)
        bus->echo = (struct echo){ 0 };
    return MIN(input_due(bus, silence), held_reply_due(bus));
}

/* Whether the byte is our own reply coming back, or our driver taking the line before it. */
static bool is_echo(struct bus *bus, uint8_t byte)
{
    struct echo *echo = &bus->echo;

    if (echo->n_heard == echo->size)
        return false;
    if (byte != bus->reply[echo->n_heard])
        return echo->n_heard == 0 && echo->n_strays++ < RTU_STRAYS_MAX;
    echo->n_heard++;
    return true;
}

void bus_receive(struct bus *bus, const uint8_t *bytes, size_t size, usec_t now)
{
    for (; size > 0 && is_echo(bus, *bytes); size--)
        bytes++;
    if (size == 0)
        return;

    bus->echo = (struct echo){ 0 };
    bus->last_byte = now;
    if (bus->input_size + size > BUS_INPUT_SIZE && !bus->deferred)
        scan(bus, now);
    if (bus->input_size + size > BUS_INPUT_SIZE) {
        bus->diagnostics.bus.overruns++;
        bus->input_size = bus->client.n_reported = 0;
    }
    memcpy(bus->input + bus->input_size, bytes, size);
    bus->input_size += size;
    if (bus->held_size > 0 && bus->input_size > RTU_STRAYS_MAX)
        drop_held_reply(bus);
    if (bus->deferred && !bus->deferred->request.frame.is_broadcast &&
        bus->input_size > RTU_STRAYS_MAX)
        deferred_cut_short(bus->deferred, now);
}

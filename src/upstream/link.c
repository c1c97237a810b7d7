#include "upstream/link.h"

#include <sys/param.h>
#include <sys/timerfd.h>

#include "map/write/lateness.h"
#include "protocol/request.h"
#include "protocol/rtu.h"
#include "util/clock.h"

/* For the devices to carry out a broadcast; the serial line guide gives 100 to 200 ms. */
#define TURNAROUND (USEC_PER_SECOND / 10)

/* Longer than a converter pauses in a frame. */
#define CONVERTER_DELAY (USEC_PER_SECOND / 10)

enum {
    ACKNOWLEDGEMENT_SIZE_MAX = 7 /* the PDU that answers function 22 */
};

static const struct log_event log_event_unit_failing = { .name = "upstream",
                                                         .level = LOG_LEVEL_WARNING,
                                                         .quota = 10 };
static const struct log_event log_event_unit_back = { .name = "upstream",
                                                      .level = LOG_LEVEL_INFO,
                                                      .quota = 10 };

void link_context_deliver(struct link_context *context)
{
    /* No more than are there now, or an owner that fails again at once would keep the loop. */
    for (size_t left = context->finished.count; left > 0 && context->finished.count > 0; left--) {
        struct pending_transaction *pending = TAILQ_FIRST(&context->finished.list);

        pending_transaction_cancel(pending);
        pending->finish(pending);
    }
}

/* A timer, as an event that is only made active would run before any input is looked for. */
static void finish_later(struct link_context *context, struct pending_transaction *pending)
{
    transaction_queue_append(&context->finished, pending);
    evtimer_add(context->delivery, &(struct timeval){ 0 });
}

void link_context_fail(struct link_context *context, struct pending_transaction *pending,
                       struct failure failure)
{
    pending->transaction.failure = failure;
    finish_later(context, pending);
}

static void fail_unsent(struct link *link, struct pending_transaction *pending,
                        struct failure failure)
{
    link->n_unsent++;
    link_context_fail(link->context, pending, failure);
}

static bool is_rtu(const struct link *link)
{
    return transport_is_rtu(link->settings.transport);
}

static bool is_broadcast(const struct link *link, const struct transaction *transaction)
{
    return is_rtu(link) && transaction->unit == UNIT_BROADCAST &&
           transaction_may_write(transaction);
}

/* Why it is not worth queueing, if that is so. */
static struct failure find_obstacle(const struct link *link, const struct transaction *transaction,
                                    usec_t now)
{
    if (link->channel.state == CHANNEL_DOWN)
        return link->channel.failure;
    if (transport_is_serial(link->settings.transport) && transaction->unit == UNIT_BROADCAST &&
        !is_broadcast(link, transaction))
        return (struct failure){ .kind = FAILURE_BROADCAST_READ };
    if (unit_refuses(&link->units.of[transaction->unit], now))
        return (struct failure){ .kind = FAILURE_UNIT_DOWN };
    return (struct failure){ 0 };
}

#define QUEUE_FOREACH(pending, queue)                                                              \
    for (struct pending_transaction * (pending) = TAILQ_FIRST(&(queue)->list), *following;         \
         (pending) && (following = TAILQ_NEXT(pending, link), true); (pending) = following)

static void fail_obstructed(struct link *link, struct transaction_queue *queue, usec_t now)
{
    QUEUE_FOREACH(pending, queue) {
        struct failure obstacle = find_obstacle(link, &pending->transaction, now);

        if (obstacle.kind)
            fail_unsent(link, pending, obstacle);
    }
}

/* Returns the next deadline. */
static usec_t fail_overdue(struct link *link, usec_t now)
{
    bool is_ready = link->channel.state == CHANNEL_OPEN &&
                    now >= link->channel.opened + link->settings.connect_delay;
    usec_t due = USEC_NEVER;

    QUEUE_FOREACH(pending, &link->clients) {
        if (now < pending->deadline)
            due = MIN(due, pending->deadline);
        else
            fail_unsent(link, pending,
                        (struct failure){ .kind = is_ready ? FAILURE_WAITED : FAILURE_NOT_READY });
    }
    return due;
}

/* The reads that wait for the same reply need no turn of their own. */
static void share_reply(struct link *link, const struct transaction *fetched)
{
    QUEUE_FOREACH(pending, &link->clients) {
        if (pending->cache > 0 && transactions_ask_the_same(&pending->transaction, fetched)) {
            pending->transaction = *fetched;
            pending->transaction.is_cached = true;
            link->n_cached++;
            finish_later(link->context, pending);
        }
    }
}

static void log_unit(const struct link *link, const struct unit *before, uint8_t id)
{
    const struct unit *unit = &link->units.of[id];
    struct log_limiter *limiter = link->context->log_limiter;
    bool is_routine = unit->last_failure.kind == FAILURE_CLOSED &&
                      transaction_is_read(&link->current.transaction);
    bool is_new_failure =
        !before->is_failing || before->last_failure.kind != unit->last_failure.kind;

    if (unit_is_down(before) && !unit_is_down(unit))
        log_limiter_log(limiter, &log_event_unit_back, NULL, "upstream %s: unit %u replies again",
                        link->settings.name, id);
    else if (unit_is_down(unit) && !unit_is_down(before))
        log_limiter_log(limiter, &log_event_unit_failing, NULL,
                        "upstream %s: unit %u is down after %d timeouts in a row; its requests get "
                        "exception 0B at once, but for an occasional probe",
                        link->settings.name, id, MISSES_UNTIL_DOWN);
    else if (unit->is_failing && is_new_failure && !is_routine)
        log_limiter_log(limiter, &log_event_unit_failing, NULL, "upstream %s: unit %u: %s",
                        link->settings.name, id, failure_explain(unit->last_failure).text);
}

static void note_end(struct link *link, bool has_timed_out, usec_t now)
{
    const struct transaction *transaction = &link->current.transaction;
    struct unit *unit = &link->units.of[transaction->unit];
    struct unit before = *unit;

    units_note_end(&link->units, transaction, has_timed_out, link->settings.timeout, now);
    log_unit(link, &before, transaction->unit);
    unit->quiet_until = unit->is_failing && is_rtu(link) ? now + link->settings.timeout : 0;
    if (!unit->is_failing)
        channel_note_reply(&link->channel);
}

static struct transaction_queue *queue_for(struct link *link,
                                           const struct pending_transaction *pending)
{
    return pending->origin.kind == ORIGIN_POLL ? &link->polls : &link->clients;
}

/* The caller delivers it. */
static void hand_back(struct link *link, usec_t now)
{
    const struct transaction *transaction = &link->current.transaction;
    struct pending_transaction *owner = TAILQ_FIRST(&link->in_flight.list);
    bool is_read = transaction_is_read(transaction);

    /* The device may have closed an idle connection just as the request was on its way. */
    if (is_read && transaction->failure.kind == FAILURE_CLOSED && !link->current.was_sent) {
        if (owner && owner->device)
            transaction_queue_prepend(queue_for(link, owner), owner);
        else if (owner)
            link_context_fail(link->context, owner, (struct failure){ .kind = FAILURE_WITHDRAWN });
        return;
    }
    if (owner) {
        owner->transaction = *transaction;
        transaction_queue_append(&link->context->finished, owner);
    }
    if (is_read && link->current.cache > 0) {
        if (!transaction->failure.kind)
            cache_store(&link->cache, transaction, now);
        share_reply(link, transaction);
    }
}

static void end_transaction(struct link *link, bool has_timed_out, usec_t now)
{
    struct transaction *transaction = &link->current.transaction;

    link->is_busy = false;
    link->master.open = NULL;
    link->ready_at = MAX(link->ready_at, now + link->settings.pause);
    transaction->response_time = now - link->sent_at;
    load_update(&link->load, true, MAX(now, link->ready_at));

    if (!is_broadcast(link, transaction) && transaction->failure.kind != FAILURE_STOPPED)
        note_end(link, has_timed_out, now);
    link->context->on_end(link->context, link, &link->current);
    hand_back(link, now);
    if (has_timed_out) {
        fail_obstructed(link, &link->clients, now);
        fail_obstructed(link, &link->polls, now);
    }
}

static void end_with(struct link *link, enum failure_kind kind, usec_t now)
{
    link->current.transaction.failure = (struct failure){ .kind = kind };
    end_transaction(link, false, now);
}

/* Of a request and its reply. It is 0 unless the link is a serial line. */
static usec_t time_on_wire(const struct link *link, const struct transaction *transaction)
{
    size_t reply_size = RTU_FRAME_SIZE_MAX;
    struct request request;

    if (link->timing.character_time == 0)
        return 0;
    if (!request_parse(&request, transaction->request.bytes, transaction->request.size).kind &&
        layout_has_address(request.function->layout))
        reply_size =
            MAX(RTU_FRAME_SIZE_MIN + 1 + packed_size(request.function->table, request.read.count),
                MIN(transaction->sent.size, RTU_OVERHEAD + ACKNOWLEDGEMENT_SIZE_MAX));
    return (transaction->sent.size + reply_size) * link->timing.character_time;
}

/* On TCP, one device may well answer to several unit ids. */
static void drop_cached(struct link *link, const struct transaction *write)
{
    if (is_rtu(link) && write->unit != UNIT_BROADCAST)
        cache_drop_unit(&link->cache, write->unit);
    else
        cache_drop_all(&link->cache);
}

static void send_request(struct link *link, struct pending_transaction *pending, usec_t now)
{
    struct transaction *transaction = &link->current.transaction;

    link->current = *pending;
    master_start(&link->master, transaction);

    size_t n_sent = channel_send(&link->channel, transaction->sent.bytes, transaction->sent.size);
    if (n_sent == 0) {
        link->master.open = NULL;
        fail_unsent(link, pending, (struct failure){ .kind = FAILURE_NOT_READY });
        return;
    }

    pending->was_sent = link->is_busy = true;
    link->is_turn_of_polls = pending->queue == &link->clients;
    transaction_queue_append(&link->in_flight, pending);
    link->sent_at = now;
    link->reply_due = now + link->settings.timeout + time_on_wire(link, transaction);
    link->silence_due = USEC_NEVER;
    load_update(&link->load, false, now);
    units_note_sent(&link->units, transaction->unit, link->settings.timeout, now);
    if (is_rtu(link) && !is_broadcast(link, transaction))
        link->units.of[transaction->unit].quiet_until = link->reply_due + link->settings.timeout;
    if (!transaction_is_read(transaction) && transaction_may_write(transaction))
        drop_cached(link, transaction);

    if (n_sent == transaction->sent.size && !is_broadcast(link, transaction))
        return;
    link->ready_at = now + n_sent * link->timing.character_time + TURNAROUND;
    end_with(link, n_sent < transaction->sent.size ? FAILURE_CLOSED : FAILURE_NONE, now);
    evtimer_add(link->context->delivery, &(struct timeval){ 0 });
}

/* The first whose unit may be asked now. `due` is brought forward for those that are passed over.
 */
static struct pending_transaction *first_ready(struct link *link, struct transaction_queue *queue,
                                               usec_t now, usec_t *due)
{
    QUEUE_FOREACH(pending, queue) {
        usec_t quiet_until = link->units.of[pending->transaction.unit].quiet_until;

        if (now < quiet_until)
            *due = MIN(*due, quiet_until);
        else if (pending->is_abandoned && pending->is_abandoned(pending, now))
            fail_unsent(link, pending, (struct failure){ .kind = FAILURE_ABANDONED });
        else
            return pending;
    }
    return NULL;
}

/*
 * Input that has come by now is no reply to this request, and may be the connection's end. Only a
 * read with a transaction id can do without the look, as it can tell, and can be sent again.
 */
static bool must_read_first(const struct link *link, const struct transaction *transaction)
{
    return (is_rtu(link) || !link->settings.checks_transaction ||
            !transaction_is_read(transaction)) &&
           channel_has_input(&link->channel);
}

/* Returns when there is more to do, other than for a reply. */
static usec_t send_next(struct link *link, usec_t now)
{
    usec_t due = USEC_NEVER;

    while (!link->is_busy && link->channel.state == CHANNEL_OPEN && !link->context->is_stopping &&
           link->clients.count + link->polls.count > 0) {
        if (now < link->ready_at)
            return link->ready_at;

        struct transaction_queue *first = link->is_turn_of_polls ? &link->polls : &link->clients;
        struct transaction_queue *second = link->is_turn_of_polls ? &link->clients : &link->polls;
        struct pending_transaction *next = first_ready(link, first, now, &due);

        if (!next)
            next = first_ready(link, second, now, &due);
        if (!next || must_read_first(link, &next->transaction))
            break;
        send_request(link, next, now);
    }
    return due;
}

/* Only ever brings the timer forward, so replies that come in time seldom touch it. */
static void set_timer(struct link *link, usec_t due, usec_t now)
{
    struct timeval delay = usec_to_timeval(MAX(usec_until(due, now), 1));
    struct itimerspec setting = { 0 };

    if (due >= link->timer_due)
        return;
    link->timer_due = due;
    TIMEVAL_TO_TIMESPEC(&delay, &setting.it_value);
    timerfd_settime(link->timer_fd, 0, &setting, NULL);
}

/* Does what is due, and tells nobody. */
static void advance(struct link *link, usec_t now)
{
    usec_t deadline = fail_overdue(link, now);
    usec_t next = send_next(link, now);

    set_timer(link, MIN(deadline, link->is_busy ? MIN(link->reply_due, link->silence_due) : next),
              now);
}

/* Replaces one that can't be trusted any more. */
static void check_connection(struct link *link, bool has_timed_out)
{
    if (link->master.is_out_of_step && !has_timed_out)
        channel_reject_input(&link->channel);
    else if (link->master.is_out_of_step)
        channel_reopen(&link->channel, "requests and replies were out of step");
    else if (has_timed_out && !transport_is_serial(link->settings.transport) &&
             units_doubt_connection(&link->units))
        channel_reopen(&link->channel, "the device had fallen silent");
}

/* The last step of every wake-up. */
static void settle(struct link *link, bool has_timed_out, usec_t now)
{
    if (link->is_busy && !link->master.open)
        end_transaction(link, has_timed_out, now);

    if (link->channel.state == CHANNEL_OPEN)
        check_connection(link, has_timed_out);
    link_context_deliver(link->context);
    advance(link, clock_now());
}

static void on_input(struct channel *channel, const uint8_t *bytes, size_t size)
{
    struct link *link = CONTAINER_OF(channel, struct link, channel);
    usec_t now = clock_now();
    bool is_unasked = !link->is_busy && size > rtu_count_strays(bytes, size);

    master_receive(&link->master, bytes, size);
    if (is_rtu(link)) {
        link->silence_due = now + link->timing.adapter_delay;
        link->ready_at =
            MAX(link->ready_at, is_unasked ? link->silence_due : now + link->timing.gap);
    }
    settle(link, false, now);
}

static void on_change(struct channel *channel)
{
    struct link *link = CONTAINER_OF(channel, struct link, channel);
    const struct upstream_settings *settings = &link->settings;
    usec_t now = clock_now();

    if (link->is_busy)
        end_with(link, FAILURE_CLOSED, now);
    if (channel->state == CHANNEL_OPEN) {
        link->master = (struct master){
            .framing = { .is_rtu = is_rtu(link),
                         .has_echo = settings->serial.echo,
                         .checks_transaction = settings->checks_transaction },
        };
        link->ready_at = MAX(link->ready_at, channel->opened + settings->connect_delay);
        units_note_connection(&link->units, link->was_down);
    }
    link->was_down = channel->state == CHANNEL_DOWN;
    if (link->was_down)
        cache_drop_all(&link->cache);
    fail_obstructed(link, &link->clients, now);
    fail_obstructed(link, &link->polls, now);
    settle(link, false, now);
}

static void on_timer(evutil_socket_t fd, short events, void *context)
{
    struct link *link = context;
    usec_t now = clock_now();
    bool has_timed_out = false;

    timerfd_settime(fd, 0, &(struct itimerspec){ 0 }, NULL);
    link->timer_due = USEC_NEVER;

    /* If the loop was held up, the reply may be there already. */
    if (link->is_busy && now >= MIN(link->reply_due, link->silence_due))
        channel_read(&link->channel);
    if (link->is_busy && now >= MIN(link->reply_due, link->silence_due)) {
        link->silence_due = USEC_NEVER;
        master_note_silence(&link->master);
    }
    if (link->master.open && now >= link->reply_due) {
        has_timed_out = !link->context->is_stopping;
        if (has_timed_out)
            master_time_out(&link->master);
        else
            end_with(link, FAILURE_STOPPED, now);
    }
    settle(link, has_timed_out, now);
}

bool link_answer_now(struct link *link, struct transaction *transaction, usec_t cache, usec_t now)
{
    if (cache > 0 && transaction_is_read(transaction) &&
        cache_answer(&link->cache, transaction, cache, now)) {
        link->n_cached++;
        return true;
    }
    transaction->failure = find_obstacle(link, transaction, now);
    link->n_unsent += transaction->failure.kind != FAILURE_NONE;
    return transaction->failure.kind != FAILURE_NONE;
}

/* Long enough to outlast one request that times out, and the wait after it. */
static usec_t longest_wait(const struct link *link, const struct transaction *transaction)
{
    const struct upstream_settings *settings = &link->settings;
    usec_t wait =
        MAX(USEC_PER_SECOND, 2 * (settings->timeout + settings->pause)) + settings->connect_delay;

    return wait > WAIT_MAX && transaction_may_write(transaction) ? WAIT_MAX : wait;
}

void link_submit(struct link *link, struct pending_transaction *pending, usec_t now)
{
    struct transaction_queue *queue = queue_for(link, pending);

    pending->was_sent = false;
    pending->deadline = pending->origin.time + longest_wait(link, &pending->transaction);
    if (link_answer_now(link, &pending->transaction, pending->cache, now)) {
        finish_later(link->context, pending);
    } else if (queue == &link->clients && queue->count >= LINK_QUEUE_MAX) {
        fail_unsent(link, pending, (struct failure){ .kind = FAILURE_QUEUE_FULL });
    } else {
        transaction_queue_append(queue, pending);
        advance(link, now);
    }
}

static void withdraw(struct link *link, struct transaction_queue *queue)
{
    QUEUE_FOREACH(pending, queue)
        link_context_fail(link->context, pending, (struct failure){ .kind = FAILURE_WITHDRAWN });
}

void link_reconfigure(struct link *link, const struct upstream_settings *settings)
{
    link->settings = *settings;
    link->current.device = NULL;
    QUEUE_FOREACH(pending, &link->in_flight)
        pending->device = NULL;
    withdraw(link, &link->clients);
    withdraw(link, &link->polls);
}

void link_cut_short(struct link *link, usec_t due)
{
    link->reply_due = MIN(link->reply_due, due);
    advance(link, clock_now());
}

usec_t link_quiet_until(const struct link *link)
{
    usec_t until = 0;

    for (size_t id = 0; id < UNIT_ID_COUNT; id++)
        until = MAX(until, link->units.of[id].quiet_until);
    return until;
}

struct load link_load(const struct link *link, usec_t now)
{
    struct load load = link->load;

    load_update(&load, link->is_busy, now);
    return load;
}

struct link *link_new(struct link_context *context, const struct upstream_settings *settings)
{
    CLEANUP(link_freep) struct link *link = calloc(1, sizeof(*link));

    if (!link)
        return NULL;
    link->context = context;
    link->settings = *settings;
    link->timing = transport_is_serial(settings->transport)
                       ? serial_timing_of(&settings->serial)
                       : (struct serial_timing){ .adapter_delay = CONVERTER_DELAY };
    link->channel = (struct channel){ .settings = &link->settings,
                                      .worker = context->worker,
                                      .on_change = on_change,
                                      .on_input = on_input };
    transaction_queue_init(&link->clients);
    transaction_queue_init(&link->polls);
    transaction_queue_init(&link->in_flight);
    link->load.since = link->load.updated = clock_now();
    link->ready_at = is_rtu(link) ? context->rtu_quiet_until : 0;
    link->timer_due = USEC_NEVER;
    link->timer_fd = timerfd_create(CLOCK_BOOTTIME, TFD_NONBLOCK | TFD_CLOEXEC);
    if (link->timer_fd >= 0)
        link->timer =
            event_new(context->base, link->timer_fd, EV_READ | EV_PERSIST, on_timer, link);
    if (!channel_start(&link->channel, context->base) || !link->timer ||
        event_add(link->timer, NULL) < 0)
        return NULL;
    return TAKE(link);
}

void link_free(struct link *link)
{
    QUEUE_FOREACH(pending, &link->in_flight) {
        pending->transaction = link->current.transaction;
        link_context_fail(link->context, pending, (struct failure){ .kind = FAILURE_STOPPED });
    }
    withdraw(link, &link->clients);
    withdraw(link, &link->polls);
    channel_clear(&link->channel);
    cache_clear(&link->cache);
    event_freep(&link->timer);
    closep(&link->timer_fd);
    free(link);
}

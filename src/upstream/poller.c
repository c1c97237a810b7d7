#include "upstream/poller.h"

#include <sys/param.h>

#include "map/write/expiry.h"
#include "map/write/mirror.h"
#include "util/clock.h"

/* A failed round is tried again after this long at most; sooner if that costs the link nothing. */
#define RETRY_DELAY (10 * USEC_PER_SECOND)
#define UNSENT_RETRY_DELAY USEC_PER_SECOND

#define WARNING_INTERVAL (600 * USEC_PER_SECOND)

enum {
    READ_DATA_OFFSET = 2,
    LATE_ROUNDS_UNTIL_WARNING = 3,
};

static const struct log_event log_event_poll = { .name = "poll",
                                                 .level = LOG_LEVEL_WARNING,
                                                 .quota = 20 };

static void set_timer(struct poll_group *group, usec_t now)
{
    timer_start(group->timer, usec_until(group->due, now));
}

static struct phrase describe_range(const struct poller *poller, enum table_kind table,
                                    struct range range)
{
    return phrase_format("%s %s", table_short_names[table],
                         address_format_range(poller->device->addressing, table, range).text);
}

/* Those that follow `first` with no hole, and came with the same reply. */
static const struct poll_item *end_of_run(const struct poll_plan *plan,
                                          const struct poll_item *first)
{
    const struct poll_item *next = first + 1;

    while (next < plan->items + plan->n_items && next->result == first->result &&
           next->read_at == first->read_at && next->stretch == first->stretch &&
           next->range.start == range_end(next[-1].range) &&
           range_end(next->range) - first->range.start <= READ_REGISTERS_MAX)
        next++;
    return next;
}

static void apply_round(struct poll_group *group, usec_t now)
{
    const struct poll_plan *plan = &group->plan;
    struct map *map = group->poller->map;

    map_expire(map, now);
    for (const struct poll_item *item = plan->items, *end; item < plan->items + plan->n_items;
         item = end) {
        end = end_of_run(plan, item);

        struct write write = {
            .table = point_table(item->point),
            .range = { item->range.start, range_end(end[-1].range) - item->range.start },
            .cells = plan->cells + item->offset,
            .bits = UINT16_MAX,
        };
        if (item->result == POLL_READ)
            mirror_write(map, &write,
                         &(struct origin){ .kind = ORIGIN_POLL, .time = item->read_at });
        else if (item->result != POLL_SKIPPED)
            mirror_expire(map, write.table, write.range,
                          item->result == POLL_REFUSED ? STALE_POLL_REFUSED : STALE_POLL_FAILED,
                          now);
    }
    map_recompute(map, now);
}

static bool has_read_any(const struct poll_plan *plan)
{
    for (uint32_t i = 0; i < plan->n_items; i++) {
        if (plan->items[i].result == POLL_READ)
            return true;
    }
    return false;
}

static void note_duration(struct poll_group *group, usec_t now)
{
    const struct poller *poller = group->poller;

    group->duration = now - group->started;
    group->n_overruns += group->duration > group->period;
    group->n_late = group->duration > group->period ? group->n_late + 1 : 0;
    if (group->n_late < LATE_ROUNDS_UNTIL_WARNING || now < group->next_warning)
        return;
    group->next_warning = now + WARNING_INTERVAL;
    log_limiter_log(poller->log_limiter, &log_event_poll, NULL,
                    "%s: the link %s can't keep a period of %g s, as a poll took %.3f s; it is "
                    "polled as often as it can be, and its points may go stale in between",
                    poller->device->name, poller->device->remote->upstream_name,
                    usec_to_seconds(group->period), usec_to_seconds(group->duration));
}

static void note_failure(struct poll_group *group)
{
    const struct poller *poller = group->poller;
    struct failure *of_device = &poller->device->remote->last_failure;

    group->n_failed += group->failure.kind != FAILURE_NONE;
    group->last_failure = *of_device = group->failure;
    for (size_t i = 0; i < poller->n_groups && !of_device->kind; i++)
        *of_device = poller->groups[i].last_failure;
}

/* A round that is late starts at once, and those that were missed are not made up for. */
static void schedule(struct poll_group *group, usec_t now)
{
    group->due = group->is_due_again ? now : MAX(group->due + group->period, now);
    group->is_due_again = false;
    if (group->failure.kind)
        group->due =
            MIN(group->due, now + (group->pending.was_sent ? RETRY_DELAY : UNSENT_RETRY_DELAY));
    set_timer(group, now);
}

/*
 * A new value must not stand beside an old scale factor, so a round with a failed read counts for
 * nothing. If that happens twice in a row, the rest is taken and what failed goes stale at once.
 */
static void end_round(struct poll_group *group, usec_t now)
{
    const struct poller *poller = group->poller;
    bool is_taken =
        !group->failure.kind || (group->last_failure.kind && has_read_any(&group->plan));
    enum table_kind table = TABLE_COILS;

    if (group->has_met_04)
        poll_plan_forget_halving(&group->plan);
    group->has_met_04 = false;

    struct range too_long = poll_plan_end_round(&group->plan, &table);
    if (too_long.count > 0)
        log_limiter_log(poller->log_limiter, &log_event_poll, NULL,
                        "%s: the device refuses %s in one read, so that is read in parts; a lower "
                        "max_read or max_gap may suit it",
                        poller->device->name, describe_range(poller, table, too_long).text);
    group->n_rounds++;
    note_failure(group);
    if (!group->failure.kind)
        note_duration(group, now);
    if (is_taken)
        apply_round(group, now);
    schedule(group, now);
}

static void go_on(struct poll_group *group, usec_t now)
{
    const struct poll_plan *plan = &group->plan;
    const struct device *device = group->poller->device;
    struct gateway *gateway = group->poller->map->gateway;
    struct transaction *transaction = &group->pending.transaction;

    if (plan->read.count == 0 || (group->failure.kind && !group->last_failure.kind)) {
        end_round(group, now);
        return;
    }
    *transaction =
        (struct transaction){ .unit = (uint8_t)device->remote->unit, .needs_exact_reply = true };
    pdu_encode_read(&transaction->request, plan->items[plan->read.start].point->table,
                    poll_plan_request(plan));
    group->pending.origin = (struct origin){ .kind = ORIGIN_POLL, .time = now };
    gateway->submit(gateway, device, &group->pending, now);
}

/* The other exceptions say that the device is busy, or that a gateway has failed to reach it. */
static bool is_about_the_request(struct failure failure)
{
    return failure.kind == FAILURE_EXCEPTION && failure.detail <= EXCEPTION_DEVICE_FAILURE;
}

static void take_refusal(struct poll_group *group, struct failure failure)
{
    const struct poll_item *item = poll_plan_take_refusal(&group->plan);

    group->has_met_04 |= failure.detail == EXCEPTION_DEVICE_FAILURE;
    if (item)
        log_limiter_log(
            group->poller->log_limiter, &log_event_poll, NULL,
            "%s, at %s, is set apart from the poll and tried again from time to time: %s",
            point_format_name(item->point).text,
            describe_range(group->poller, item->point->table, item->range).text,
            failure_explain(failure).text);
}

static void on_reply(struct pending_transaction *pending)
{
    struct poll_group *group = CONTAINER_OF(pending, struct poll_group, pending);
    const struct transaction *transaction = &pending->transaction;
    usec_t now = clock_now();

    if (!transaction->failure.kind) {
        group->is_probing = false;
        poll_plan_take_data(&group->plan, transaction->reply.bytes + READ_DATA_OFFSET, now);
    } else if (is_about_the_request(transaction->failure)) {
        take_refusal(group, transaction->failure);
    } else {
        group->is_probing |= transaction->failure.kind == FAILURE_UNIT_DOWN;
        if (failure_leaves_doubt(transaction->failure))
            group->next_probe = range_end(group->plan.read) % group->plan.n_items;
        group->failure = group->failure.kind ? group->failure : transaction->failure;
        poll_plan_take_failure(&group->plan);
    }
    go_on(group, now);
}

/* A device may ignore one read and answer the others, so each probe is another read. */
static void skip_to_next_probe(struct poll_group *group)
{
    while (group->plan.read.count > 0 && group->plan.read.start < group->next_probe) {
        group->failure = (struct failure){ .kind = FAILURE_UNIT_DOWN };
        poll_plan_take_failure(&group->plan);
    }
    if (group->plan.read.count == 0)
        group->next_probe = 0;
}

static void on_due(evutil_socket_t fd, short events, void *context)
{
    struct poll_group *group = context;

    group->started = clock_now();
    group->failure = (struct failure){ 0 };
    poll_plan_start_round(&group->plan);
    if (group->is_probing)
        skip_to_next_probe(group);
    go_on(group, group->started);
}

void poller_note_write(struct poller *poller, const struct request *request,
                       const struct origin *origin)
{
    uint8_t cells[CELLS_SIZE_MAX] = { 0 };
    struct write write = { .table = &poller->device->tables[request->function->table],
                           .range = request->write,
                           .cells = cells,
                           .bits = request_written_bits(request) };

    request_modify(request, cells);
    for (size_t i = 0; i < poller->n_groups; i++)
        poll_plan_note_write(&poller->groups[i].plan, write.table, write.range, cells, write.bits);
    mirror_write(poller->map, &write, origin);
}

void poller_note_doubtful_write(struct poller *poller, const struct request *request, usec_t now)
{
    const struct table *table = &poller->device->tables[request->function->table];

    for (struct poll_group *group = poller->groups; group < poller->groups + poller->n_groups;
         group++) {
        if (!poll_plan_forget(&group->plan, table, request->write) || !group->timer)
            continue;
        group->is_due_again = group->plan.read.count > 0;
        if (!group->is_due_again) {
            group->due = now;
            set_timer(group, now);
        }
    }
    mirror_expire(poller->map, table, request->write, STALE_WRITE_IN_DOUBT, now);
}

static bool add_group(struct poller *poller, struct event_base *base, struct poll_item *items,
                      size_t count)
{
    struct poll_group *group = &poller->groups[poller->n_groups++];

    group->poller = poller;
    group->period = items->period;
    group->pending.finish = on_reply;
    group->due = clock_now();
    group->timer = evtimer_new(base, on_due, group);
    if (!group->timer ||
        !poll_plan_init(&group->plan, items, count, poller->device->remote->max_read))
        return false;
    set_timer(group, group->due);
    return true;
}

struct poller *poller_new(struct event_base *base, struct map *map, struct device *device,
                          struct log_limiter *log_limiter)
{
    CLEANUP(poller_freep) struct poller *poller = malloc(sizeof(*poller));
    size_t n_periods = 1;
    size_t count = 0;

    if (!poller)
        return NULL;
    *poller = (struct poller){ .map = map,
                               .device = device,
                               .log_limiter = log_limiter,
                               .items = poll_items_of(device, &count) };
    if (!poller->items)
        return NULL;

    struct poll_item *items = poller->items;
    for (size_t i = 1; i < count; i++)
        n_periods += items[i].period != items[i - 1].period;
    poller->groups = calloc(n_periods, sizeof(*poller->groups));
    if (!poller->groups)
        return NULL;

    for (size_t first = 0, n_same; first < count; first += n_same) {
        n_same = poll_items_count_same_period(items + first, count - first);
        if (!add_group(poller, base, items + first, n_same))
            return NULL;
    }
    return TAKE(poller);
}

void poller_stop(struct poller *poller)
{
    for (size_t i = 0; i < poller->n_groups; i++) {
        pending_transaction_cancel(&poller->groups[i].pending);
        event_freep(&poller->groups[i].timer);
    }
}

void poller_free(struct poller *poller)
{
    poller_stop(poller);
    for (size_t i = 0; i < poller->n_groups; i++)
        poll_plan_clear(&poller->groups[i].plan);
    free(poller->groups);
    free(poller->items);
    free(poller);
}

#include "dispatch/upstream_backend.h"

/* Shorter than any client's timeout. One that has closed only its own side still gets this long. */
#define HANG_UP_GRACE (USEC_PER_SECOND / 10)

struct upstream_request {
    struct pending_transaction pending;
    struct deferred *deferred; /* NULL if it has not been submitted */
};

static struct upstream_request *state_of(struct deferred *deferred)
{
    return (void *)deferred->state;
}

static void finish(struct pending_transaction *pending)
{
    struct deferred *deferred = CONTAINER_OF(pending, struct upstream_request, pending)->deferred;
    struct transaction transaction = pending->transaction; /* it outlasts the deferred request */
    bool is_withdrawn = transaction.failure.kind == FAILURE_WITHDRAWN;

    deferred_finish_and_free(deferred, (struct outcome){
                                           .kind = is_withdrawn ? OUTCOME_RETRY : OUTCOME_FORWARDED,
                                           .transaction = &transaction,
                                       });
}

static bool is_abandoned(struct pending_transaction *pending, usec_t now)
{
    const struct deferred_request *request =
        &CONTAINER_OF(pending, struct upstream_request, pending)->deferred->request;
    const struct client *client = request->client;
    usec_t waited = usec_until(now, pending->origin.time);

    if (request->frame.is_broadcast)
        return false;
    if (transport_is_serial(client->transport))
        return client_has_left(client, waited);
    return waited > HANG_UP_GRACE && client->has_hung_up && client->has_hung_up(client);
}

/* There may have been a reload since the request was dispatched, so it is checked again. */
static usec_t start(struct deferred *deferred, usec_t now)
{
    const struct deferred_request *request = &deferred->request;
    struct map *map = request->dispatcher->map;
    struct request_context context =
        client_request_context(request->client, request->dispatcher, &request->frame, now);
    const struct device *device = answer_find_forwarder(map, &context);
    struct upstream_request *state = state_of(deferred);

    if (!device)
        return now;
    answer_make_transaction(&state->pending.transaction, device, &context);
    state->pending.origin = answer_origin(&context);
    state->pending.finish = finish;
    state->pending.is_abandoned = is_abandoned;
    state->deferred = deferred;
    map->gateway->submit(map->gateway, device, &state->pending, now);
    return USEC_NEVER; /* the link keeps the time */
}

static void cancel(struct deferred *deferred)
{
    pending_transaction_cancel(&state_of(deferred)->pending);
}

static bool give_up(struct deferred *deferred, usec_t now)
{
    struct pending_transaction *pending = &state_of(deferred)->pending;
    bool is_cut_short = now >= deferred->deadline;

    if (!state_of(deferred)->deferred)
        return retry_backend.give_up(deferred, now);
    if (pending->transaction.reply.size > 0 ||
        (!is_cut_short && (pending->was_sent || !is_abandoned(pending, now))))
        return false;
    cancel(deferred);
    pending->transaction.failure =
        (struct failure){ .kind = pending->was_sent ? FAILURE_TIMEOUT : FAILURE_ABANDONED };
    finish(pending);
    return true;
}

const struct backend upstream_backend = {
    .state_size = sizeof(struct upstream_request),
    .lets_reads_pass = true,
    .can_be_cut_short = true,
    .start = start,
    .give_up = give_up,
    .cancel = cancel,
};

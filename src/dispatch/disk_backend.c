#include "dispatch/disk_backend.h"

struct disk_request {
    struct pending_write pending;
    struct deferred *deferred;
    bool has_begun;         /* its dry run has been made */
    struct refusal refusal; /* what the dry run found */
};

static struct disk_request *state_of(struct deferred *deferred)
{
    return (void *)deferred->state;
}

static void dry_run(struct pending_write *pending, struct commit_queue *queue)
{
    struct disk_request *state = CONTAINER_OF(pending, struct disk_request, pending);
    const struct deferred_request *request = &state->deferred->request;
    struct request_context context =
        client_request_context(request->client, request->dispatcher, &request->frame, queue->began);

    state->has_begun = true;
    state->refusal = answer_dry_run(request->dispatcher->map, &context, queue);
}

static void finish(struct pending_write *pending, bool stored)
{
    struct disk_request *state = CONTAINER_OF(pending, struct disk_request, pending);
    struct outcome outcome = { .kind = stored ? OUTCOME_DECIDED : OUTCOME_NOT_STORED,
                               .refusal = state->refusal };

    /* A reload has given its device a remote, and the next may have taken that away again. */
    if (state->refusal.kind == REFUSAL_FORWARDED)
        outcome.kind = OUTCOME_RETRY;
    deferred_finish_and_free(state->deferred, outcome);
}

static usec_t start(struct deferred *deferred, usec_t now)
{
    struct disk_request *state = state_of(deferred);

    state->pending = (struct pending_write){ .dry_run = dry_run, .finish = finish };
    state->deferred = deferred;
    commit_queue_submit(deferred->request.dispatcher->commit_queue, &state->pending);
    return now - client_waited(deferred->request.client, now) + WAIT_MAX + 1;
}

static void cancel(struct deferred *deferred)
{
    pending_write_cancel(&state_of(deferred)->pending);
}

/* A commit that has begun must go on, and so must a broadcast. */
static bool give_up(struct deferred *deferred, usec_t now)
{
    if (state_of(deferred)->has_begun || deferred->request.frame.has_begun)
        return false;
    cancel(deferred);
    deferred_finish_and_free(deferred, (struct outcome){ .kind = OUTCOME_GIVEN_UP });
    return true;
}

const struct backend disk_backend = {
    .state_size = sizeof(struct disk_request),
    .lets_reads_pass = true,
    .start = start,
    .give_up = give_up,
    .cancel = cancel,
};

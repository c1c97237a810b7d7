#include "dispatch/deferred.h"

static void dry_run(struct pending_write *pending, struct commit_queue *commit_queue)
{
    struct deferred *deferred = CONTAINER_OF(pending, struct deferred, pending);
    struct request_context context = client_request_context(deferred->client, deferred->dispatcher,
                                                            &deferred->frame, commit_queue->began);

    deferred->refusal = answer_dry_run(deferred->dispatcher->map, &context, commit_queue);
}

static void finish(struct pending_write *pending, bool stored)
{
    struct deferred *deferred = CONTAINER_OF(pending, struct deferred, pending);
    struct outcome outcome = { .kind = stored ? OUTCOME_DECIDED : OUTCOME_NOT_STORED,
                               .refusal = deferred->refusal };

    deferred->on_outcome(deferred->context, &outcome);
}

struct deferred *deferred_new(struct dispatcher *dispatcher, const struct client *client,
                              const struct frame *frame, size_t size, deferred_callback *on_outcome,
                              void *context)
{
    struct deferred *deferred = malloc(sizeof(*deferred) + size);

    if (deferred) {
        *deferred = (struct deferred){
            .pending = { .dry_run = dry_run, .finish = finish },
            .dispatcher = dispatcher,
            .client = client,
            .on_outcome = on_outcome,
            .context = context,
            .frame = *frame,
            .size = size,
        };
        deferred->frame.bytes = memcpy(deferred->input, frame->bytes, size);
        deferred->frame.pdu = deferred->input + (frame->pdu - frame->bytes);
    }
    return deferred;
}

void deferred_free(struct deferred *deferred)
{
    pending_write_cancel(&deferred->pending);
    free(deferred);
}

#include "dispatch/parked.h"

#include "util/clock.h"

static void dry_run(struct pending_write *pending, struct commit_queue *commit_queue)
{
    struct parked *parked = CONTAINER_OF(pending, struct parked, pending);
    struct request_context context =
        client_request_context(parked->client, parked->dispatcher, &parked->frame, clock_now());

    parked->outcome = answer_dry_run(parked->dispatcher->map, &context, commit_queue);
}

static void finish(struct pending_write *pending, bool stored)
{
    struct parked *parked = CONTAINER_OF(pending, struct parked, pending);
    struct refusal outcome =
        stored ? parked->outcome : (struct refusal){ .kind = REFUSAL_NOT_STORED };

    parked->on_outcome(parked->context, &outcome);
}

struct parked *parked_new(struct dispatcher *dispatcher, const struct client *client,
                          const struct frame *frame, size_t size, parked_callback *on_outcome,
                          void *context)
{
    struct parked *parked = malloc(sizeof(*parked) + size);

    if (parked) {
        *parked = (struct parked){
            .pending = { .dry_run = dry_run, .finish = finish },
            .dispatcher = dispatcher,
            .client = client,
            .on_outcome = on_outcome,
            .context = context,
            .frame = *frame,
            .size = size,
        };
        parked->frame.bytes = memcpy(parked->input, frame->bytes, size);
        parked->frame.pdu = parked->input + (frame->pdu - frame->bytes);
    }
    return parked;
}

void parked_free(struct parked *parked)
{
    pending_write_cancel(&parked->pending);
    free(parked);
}

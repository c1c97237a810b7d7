#include "dispatch/parked.h"

static void rehearse(struct pledge *pledge, struct ledger *ledger)
{
    struct parked *parked = CONTAINER_OF(pledge, struct parked, pledge);
    struct request_context context =
        client_request_context(parked->client, parked->dispatcher, &parked->frame, clock_now());

    parked->outcome = map_rehearse(parked->dispatcher->map, &context, ledger);
}

static void finish(struct pledge *pledge, bool stored)
{
    struct parked *parked = CONTAINER_OF(pledge, struct parked, pledge);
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
            .pledge = { .rehearse = rehearse, .finish = finish },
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
    ledger_withdraw(&parked->pledge);
    free(parked);
}

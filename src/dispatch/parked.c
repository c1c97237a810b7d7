#include "dispatch/parked.h"

static void rehearse(struct pledge *pledge, struct ledger *ledger)
{
    struct parked *parked = CONTAINER_OF(pledge, struct parked, pledge);
    struct question question =
        client_question(parked->client, parked->desk, &parked->frame, clock_now());

    parked->verdict = map_rehearse(parked->desk->map, &question, ledger);
}

static void finish(struct pledge *pledge, bool stored)
{
    struct parked *parked = CONTAINER_OF(pledge, struct parked, pledge);
    struct refusal verdict =
        stored ? parked->verdict : (struct refusal){ .kind = REFUSAL_NOT_STORED };

    parked->on_verdict(parked->context, &verdict);
}

struct parked *parked_new(struct desk *desk, const struct client *client, const struct frame *frame,
                          size_t size, parked_callback *on_verdict, void *context)
{
    struct parked *parked = malloc(sizeof(*parked) + size);

    if (parked) {
        *parked = (struct parked){
            .pledge = { .rehearse = rehearse, .finish = finish },
            .desk = desk,
            .client = client,
            .on_verdict = on_verdict,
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

#include "net/parked.h"

#include "protocol/mbap.h"

static struct question question_of(const struct parked *parked)
{
    struct mbap_frame frame = { 0 };

    mbap_parse(parked->input, parked->size, &frame);
    return client_question(parked->client, &frame, clock_now());
}

static void rehearse(struct pledge *pledge, struct ledger *ledger)
{
    struct parked *parked = CONTAINER_OF(pledge, struct parked, pledge);
    struct question question = question_of(parked);

    parked->verdict = map_rehearse(parked->desk->map, &question, ledger);
}

static void finish(struct pledge *pledge, bool stored)
{
    struct parked *parked = CONTAINER_OF(pledge, struct parked, pledge);
    struct question question = question_of(parked);
    struct refusal verdict =
        stored || parked->verdict.kind ? parked->verdict : map_verdict_not_stored(&question);

    parked->on_verdict(parked->context, &verdict);
}

struct parked *parked_new(struct desk *desk, const struct client *client, const uint8_t *input,
                          size_t size, parked_callback *on_verdict, void *context)
{
    struct parked *parked = malloc(sizeof(*parked) + size);

    if (parked) {
        *parked = (struct parked){ { rehearse, finish }, desk,    client,
                                   on_verdict,           context, .size = size };
        memcpy(parked->input, input, size);
    }
    return parked;
}

void parked_free(struct parked *parked)
{
    ledger_withdraw(&parked->pledge);
    free(parked);
}

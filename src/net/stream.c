#include "net/stream.h"

#include <sys/param.h>

#include "map/answer.h"

static void trace(const struct desk *desk, const struct exchange *exchange)
{
    if (desk->tracer)
        desk->tracer->on_exchange(desk->tracer, exchange);
}

static size_t answer_frame(struct desk *desk, struct client *client, usec_t now,
                           const struct mbap_frame *frame, uint8_t *reply)
{
    struct question question = { frame->unit, frame->pdu, frame->pdu_size, &client->address, now };
    struct refusal refusal;
    size_t size = map_answer(desk->map, &question, reply + MBAP_HEADER_SIZE, &refusal);

    if (size > 0)
        size = mbap_finish_reply(reply, frame, size);
    client_record(client, desk, &refusal, now);
    trace(desk,
          &(struct exchange){ &client->address, now, frame->pdu - MBAP_HEADER_SIZE, frame->size,
                              reply, size, &refusal, desk->map->units[frame->unit] });
    return size;
}

struct stream_result stream_answer(struct desk *desk, struct client *client, usec_t now,
                                   const uint8_t *input, size_t size, uint8_t *output)
{
    struct stream_result result = { 0 };
    struct mbap_frame frame;

    for (;; result.consumed += frame.size) {
        const uint8_t *next = input + result.consumed;
        size_t left = size - result.consumed;

        switch (mbap_parse(next, left, &frame)) {
        case MBAP_COMPLETE:
            result.produced += answer_frame(desk, client, now, &frame, output + result.produced);
            result.n_requests++;
            break;
        case MBAP_OTHER_PROTOCOL:
            trace(desk, &(struct exchange){ &client->address, now, next, frame.size });
            result.skipped = result.skipped ? result.skipped : next;
            break;
        case MBAP_BAD_LENGTH:
            trace(desk, &(struct exchange){ &client->address, now, next,
                                            MIN(left, MBAP_FRAME_SIZE_MAX) });
            result.broken = true;
            result.bad_length = frame.length;
            return result;
        case MBAP_INCOMPLETE:
            return result;
        }
    }
}

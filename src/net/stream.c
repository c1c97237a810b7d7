#include "net/stream.h"

static size_t answer_frame(struct map *map, const struct mbap_frame *frame, uint8_t *reply)
{
    size_t pdu_size =
        map_answer(map, frame->unit, frame->pdu, frame->pdu_size, reply + MBAP_HEADER_SIZE);

    return pdu_size > 0 ? mbap_finish_reply(reply, frame, pdu_size) : 0;
}

struct stream_result stream_answer(struct map *map, const uint8_t *input, size_t size,
                                   uint8_t *output)
{
    struct stream_result result = { 0 };
    struct mbap_frame frame;

    for (;; result.consumed += frame.size) {
        const uint8_t *next = input + result.consumed;

        switch (mbap_parse(next, size - result.consumed, &frame)) {
        case MBAP_COMPLETE:
            result.produced += answer_frame(map, &frame, output + result.produced);
            result.n_requests++;
            break;
        case MBAP_OTHER_PROTOCOL:
            result.skipped = result.skipped ? result.skipped : next;
            break;
        case MBAP_BAD_LENGTH:
            result.broken = true;
            result.bad_length = frame.length;
            return result;
        case MBAP_INCOMPLETE:
            return result;
        }
    }
}

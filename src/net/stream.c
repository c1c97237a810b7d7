#include "net/stream.h"

#include <sys/param.h>

static void trace(const struct desk *desk, const struct exchange *exchange)
{
    if (desk->tracer)
        desk->tracer->on_exchange(desk->tracer, exchange);
}

static void answer_frame(struct desk *desk, struct client *client, const struct mbap_frame *frame,
                         usec_t now, const struct refusal *verdict, uint8_t *reply,
                         struct stream_result *result)
{
    struct question question = client_question(client, frame, now);
    struct refusal refusal;

    question.verdict = verdict;
    size_t size = map_answer(desk->map, &question, reply + MBAP_HEADER_SIZE, &refusal);

    result->deferred = refusal.kind == REFUSAL_DEFERRED;
    if (result->deferred)
        return;

    if (size > 0)
        size = mbap_finish_reply(reply, frame, size);
    result->produced += size;
    result->n_requests++;
    client_record(client, desk, &refusal, now);
    trace(desk,
          &(struct exchange){ &client->address, now, frame->pdu - MBAP_HEADER_SIZE, frame->size,
                              reply, size, &refusal, desk->map->units[frame->unit] });
}

struct stream_result stream_answer(struct desk *desk, struct client *client, usec_t now,
                                   const struct refusal *verdict, const uint8_t *input, size_t size,
                                   uint8_t *output)
{
    struct stream_result result = { 0 };
    struct mbap_frame frame;

    for (;; result.consumed += frame.size) {
        const uint8_t *next = input + result.consumed;
        size_t left = size - result.consumed;

        switch (mbap_parse(next, left, &frame)) {
        case MBAP_COMPLETE:
            answer_frame(desk, client, &frame, now, TAKE(verdict), output + result.produced,
                         &result);
            if (result.deferred)
                return result;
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

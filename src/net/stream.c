#include "net/stream.h"

#include <sys/param.h>

#include "net/sifter.h"
#include "protocol/foreign.h"

struct turn {
    struct desk *desk;
    struct client *client;
    usec_t now;
    const struct refusal *verdict;
    uint8_t *output;
    struct stream_result result;
};

/* Returns false if it has to wait. */
static bool answer_frame(struct turn *turn)
{
    struct stream_result *result = &turn->result;
    size_t size;

    result->deferred = !client_answer(turn->client, turn->desk, &result->frame, turn->now,
                                      TAKE(turn->verdict), turn->output + result->produced, &size);
    if (!result->deferred) {
        result->consumed += result->frame.size;
        result->produced += size;
        result->n_requests++;
    }
    return !result->deferred;
}

static void answer_mbap(struct turn *turn, const uint8_t *input, size_t size)
{
    struct stream_result *result = &turn->result;

    for (;;) {
        const uint8_t *next = input + result->consumed;
        size_t left = size - result->consumed;

        switch (mbap_parse(next, left, &result->frame)) {
        case MBAP_COMPLETE:
            if (!answer_frame(turn))
                return;
            break;
        case MBAP_OTHER_PROTOCOL:
            client_trace(turn->client, turn->desk, EXCHANGE_STRAY, next, result->frame.size,
                         turn->now);
            result->skipped = result->skipped ? result->skipped : next;
            result->consumed += result->frame.size;
            break;
        case MBAP_BAD_LENGTH:
            client_trace(turn->client, turn->desk, EXCHANGE_STRAY, next,
                         MIN(left, MBAP_FRAME_SIZE_MAX), turn->now);
            result->broken = true;
            return;
        case MBAP_INCOMPLETE:
            return;
        }
    }
}

static void answer_rtu(struct turn *turn, const uint8_t *input, size_t size)
{
    struct stream_result *result = &turn->result;
    struct sifter sifter = { turn->desk, turn->client, &BITSET_FULL, RTU_WAIT_FOR_REQUESTS,
                             turn->now,  input,        size };

    while (sifter_next(&sifter, &result->consumed, &result->frame) && answer_frame(turn))
        continue;
}

struct stream_result stream_answer(struct desk *desk, struct client *client, usec_t now,
                                   const struct refusal *verdict, const uint8_t *input, size_t size,
                                   uint8_t *output)
{
    struct turn turn = { desk, client, now, verdict, output };

    (transport_is_rtu(client->transport) ? answer_rtu : answer_mbap)(&turn, input, size);
    return turn.result;
}

struct stream_result stream_peek(const struct client *client, const uint8_t *input, size_t size)
{
    struct stream_result result = { 0 };

    if (transport_is_rtu(client->transport)) {
        struct rtu_piece piece = rtu_next(input, size, &BITSET_FULL, RTU_WAIT_FOR_REQUESTS);
        result.deferred = piece.kind == RTU_REQUEST;
        result.broken = !result.deferred && size > RTU_FRAME_SIZE_MAX;
        result.frame = result.deferred ? rtu_frame(input, piece.size) : result.frame;
    } else {
        enum mbap_status status = mbap_parse(input, size, &result.frame);
        result.deferred = status == MBAP_COMPLETE;
        result.broken = !result.deferred && status != MBAP_INCOMPLETE;
    }
    return result;
}

/* An RTU frame can pass for one of another protocol, the start of a longer one, or a request. */
void stream_warn_if_foreign(struct desk *desk, struct client *client,
                            const struct stream_result *turn, const uint8_t *input, size_t size)
{
    const uint8_t *stray = turn->skipped ? turn->skipped : input;
    bool has_spoken = client->counts.requests > turn->n_requests;

    if (client->warned || transport_is_rtu(client->transport) ||
        (!turn->skipped && (has_spoken || turn->broken)))
        return;

    const char *guess = foreign_explain(stray, size - (size_t)(stray - input));
    client->warned = guess || turn->skipped;
    if (client->warned)
        incidents_log(desk->incidents, INCIDENT_NOT_MODBUS, &client->address, "%s",
                      guess ? guess : "skipping frames whose protocol id is not 0");
}

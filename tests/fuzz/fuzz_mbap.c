/* A Modbus TCP stream, from its bytes to the map and the trace. */
#include "support.h"
#include "util/bytes.h"

enum {
    STEP_ADD_HEADER = 1,
    STEP_LET_A_SECOND_PASS = 2,
    INPUT_SIZE = 2 * MBAP_FRAME_SIZE_MAX,
};

static size_t add_step(uint8_t *input, const struct step *step)
{
    size_t header = step->flags & STEP_ADD_HEADER ? MBAP_HEADER_SIZE - 1 : 0;

    memcpy(input, (uint8_t[]){ 0, step->flags, 0, 0, 0, (uint8_t)step->size }, header);
    memcpy(input + header, step->bytes, step->size);
    return header + step->size;
}

static void require_whole_frames(const uint8_t *output, const struct stream_result *turn)
{
    struct frame frame;
    size_t count = 0;

    for (size_t at = 0; at < turn->produced; at += frame.size, count++)
        require(mbap_parse(output + at, turn->produced - at, &frame) == MBAP_COMPLETE);
    require(count == turn->n_requests);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static uint8_t output[STREAM_OUTPUT_SIZE(INPUT_SIZE)];
    MAP map = sample_map();
    COMMIT_QUEUE commit_queue;
    struct client client = { 0 };
    struct stream_result turn = { 0 };
    usec_t now = USEC_PER_SECOND;
    uint8_t input[INPUT_SIZE];
    size_t kept = 0;

    open_commit_queue(&commit_queue);
    traced_dispatcher(map, &commit_queue);
    for (struct step step; !turn.broken && take_step(&step, &data, &size);) {
        kept += add_step(input + kept, &step);
        now += step.flags & STEP_LET_A_SECOND_PASS ? USEC_PER_SECOND : 1;
        turn = answer_all(&client, now, input, kept, output);
        require_whole_frames(output, &turn);
        kept -= turn.consumed;
        require(turn.broken || kept < MBAP_FRAME_SIZE_MAX);
        memmove(input, input + turn.consumed, kept);
    }
    require_valid_map(map);
    return 0;
}

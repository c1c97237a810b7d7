#include <sys/param.h>

#include "net/tcp/stream.h"
#include "support.h"
#include "util/bytes.h"
#include "util/log.h"

enum {
    STREAM_SIZE = 4000,
    CELLS = 40
};

static struct stream_result answer(struct map *map, const uint8_t *input, size_t size,
                                   uint8_t *output)
{
    struct dispatcher dispatcher = {
        .map = map
    }; /* it needs no log limiter, as warnings aren't logged */

    log_open(LOG_LEVEL_ERROR);
    return stream_answer(&dispatcher, &(struct client){ 0 }, fake_now, NULL, input, size, output);
}

static struct map *small_map(void)
{
    return device_with("coils = ( { address = 0; count = %d; } ); holding_registers = ("
                       "{ address = 0; count = %d; }, { address = %d; max = 9; },"
                       "{ address = %d; access = \"ro\"; } );",
                       CELLS, CELLS - 2, CELLS - 2, CELLS - 1);
}

/* Mostly valid requests, some past the map, and some with a byte or a length gone wrong. */
static size_t random_pdu(uint64_t *seed, uint8_t *pdu)
{
    unsigned address = random_below(seed, CELLS);
    unsigned count = 1 + random_below(seed, 8);
    unsigned byte = random_below(seed, 256);
    const struct phrase choices[] = {
        phrase_format("01 00 %02X 00 %02X", address, count),
        phrase_format("03 00 %02X 00 %02X", address, count),
        phrase_format("06 00 %02X %02X*2", address, byte),
        phrase_format("0F 00 %02X 00 %02X 01 %02X", address, count, byte),
        phrase_format("10 00 %02X 00 %02X %02X %02X*%u", address, count, 2 * count, byte,
                      2 * count),
        phrase_format("16 00 %02X 0F F0 %02X*2", address, byte),
        phrase_format("17 00 00 00 10 00 %02X 00 01 02 %02X*2", address, byte),
        phrase_format("08 00 00 %02X*250", byte),
        phrase_format("2B 0E 01 %02X", byte),
        phrase_format("11"),
    };
    size_t size = bytes_from_hex(pdu, choices[random_below(seed, ARRAY_SIZE(choices))].text);

    if (random_below(seed, 8) == 0)
        pdu[random_below(seed, (uint32_t)size)] = (uint8_t)byte;
    return random_below(seed, 16) == 0 ? 1 + random_below(seed, (uint32_t)size) : size;
}

static size_t random_stream(uint64_t *seed, uint8_t *stream)
{
    size_t size = 0;

    while (size + MBAP_FRAME_SIZE_MAX <= STREAM_SIZE) {
        uint8_t *frame = stream + size;
        size_t pdu_size = random_pdu(seed, frame + MBAP_HEADER_SIZE);

        be16_write(frame, (uint16_t)size);
        be16_write(frame + 2, random_below(seed, 20) == 0);
        be16_write(frame + 4, random_below(seed, 500) == 0 ? 255 : (uint16_t)(1 + pdu_size));
        frame[6] = random_below(seed, 20) == 0 ? 9 : 1;
        size += MBAP_HEADER_SIZE + pdu_size;
    }
    return size;
}

/* Feeds the stream in pieces of 1 to `piece_max` bytes, as a connection would. */
static size_t answer_in_pieces(uint64_t *seed, const uint8_t *stream, size_t size,
                               uint32_t piece_max, uint8_t *output)
{
    MAP map = small_map();
    size_t consumed = 0;
    size_t produced = 0;

    for (size_t arrived = 0; arrived < size;) {
        size_t piece = 1 + random_below(seed, piece_max);
        arrived = MIN(size, arrived + piece);

        struct stream_result result =
            answer(map, stream + consumed, arrived - consumed, output + produced);
        consumed += result.consumed;
        produced += result.produced;
        if (result.broken)
            break;
        assert_true(arrived - consumed < MBAP_FRAME_SIZE_MAX);
    }
    return produced;
}

static void any_split_gives_the_same_replies(void **state)
{
    static uint8_t whole[STREAM_OUTPUT_SIZE(STREAM_SIZE)];
    static uint8_t split[sizeof(whole)];
    uint8_t stream[STREAM_SIZE];
    uint64_t seed = 506;
    size_t total = 0;

    for (int round = 0; round < 300; round++) {
        MAP map = small_map();
        size_t size = random_stream(&seed, stream);
        size_t produced = answer(map, stream, size, whole).produced;

        for (uint32_t piece_max = 1; piece_max <= 1000; piece_max *= 10) {
            assert_int_equal(answer_in_pieces(&seed, stream, size, piece_max, split), produced);
            assert_memory_equal(whole, split, produced);
        }
        total += produced;
    }
    assert_true(total > 500000);
}

static void a_refused_request_changes_nothing(void **state)
{
    MAP map = small_map();
    const struct table *tables = map->devices[0]->tables;
    uint64_t seed = 507;
    int n_refused = 0;

    for (int i = 0; i < 50000; i++) {
        uint8_t pdu[PDU_SIZE_MAX];
        uint8_t reply[PDU_SIZE_MAX];
        uint8_t coils[CELLS];
        uint8_t registers[CELLS * REGISTER_SIZE];

        memcpy(coils, tables[TABLE_COILS].cells, sizeof(coils));
        memcpy(registers, tables[TABLE_HOLDING_REGISTERS].cells, sizeof(registers));
        send_pdu(map, pdu, random_pdu(&seed, pdu), reply, NULL);
        if (reply[0] & 0x80) {
            assert_memory_equal(coils, tables[TABLE_COILS].cells, sizeof(coils));
            assert_memory_equal(registers, tables[TABLE_HOLDING_REGISTERS].cells,
                                sizeof(registers));
            n_refused++;
        }
    }
    assert_in_range(n_refused, 5000, 25000);
}

static void the_shortest_requests_with_the_longest_replies_fit(void **state)
{
    MAP map = device_with("identity = { vendor = \"%0244d\"; };", 0);
    uint8_t input[10 * MBAP_FRAME_SIZE_MIN];
    uint8_t output[STREAM_OUTPUT_SIZE(sizeof(input))];

    for (size_t size = 0; size < sizeof(input);)
        size += bytes_from_hex(input + size, "00 01 00 00 00 02 01 11");
    assert_int_equal(answer(map, input, sizeof(input), output).produced, 10 * MBAP_FRAME_SIZE_MAX);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_split_gives_the_same_replies),
        cmocka_unit_test(a_refused_request_changes_nothing),
        cmocka_unit_test(the_shortest_requests_with_the_longest_replies_fit),
    };

    return RUN_TESTS(tests, argc, argv);
}

/* Sparse tables, gaps, mirrors, arrays and flags, as a reader sees them. */
#include "support.h"
#include "util/buffer.h"
#include "util/bytes.h"

#define SPARSE                                                                                     \
    "holding_registers = ( { address = 14; value = 3; }, { address = 10; value = [1, 2]; } );"     \
    "coils = ( { address = 1; value = true; }, { address = 4; value = true; } );"

static void a_hole_is_refused(void **state)
{
    MAP map = device_with(SPARSE);

    assert_answer(map, "03 00 0A 00 02", "03 04 00 01 00 02");
    assert_answer(map, "03 00 0A 00 03", "83 02");
    assert_answer(map, "03 00 0A 00 05", "83 02");
    assert_answer(map, "03 00 09 00 02", "83 02");
    assert_answer(map, "04 00 0A 00 01", "84 02");
    assert_answer(map, "01 00 01 00 04", "81 02");
}

static void zero_gaps_fill_only_the_inside_and_take_no_writes(void **state)
{
    MAP map = device_with("gaps = \"zero\";" SPARSE);

    assert_answer(map, "03 00 0A 00 05", "03 0A 00 01 00 02 00*4 00 03");
    assert_answer(map, "03 00 0C 00 01", "03 02 00 00");
    assert_answer(map, "01 00 01 00 04", "01 01 09");
    assert_answer(map, "03 00 09 00 02", "83 02");
    assert_answer(map, "03 00 0E 00 02", "83 02");
    assert_answer(map, "04 00 00 00 01", "84 02");

    assert_answer(map, "06 00 0C 00 00", "86 02");
    assert_answer(map, "16 00 0C 00 00 00 00", "96 02");
    assert_answer(map, "10 00 0B 00 02 04 00*4", "90 02");
    assert_answer(map, "05 00 02 FF 00", "85 02");
    assert_answer(map, "17 00 0B 00 04 00 0E 00 01 02 00 09", "17 08 00 02 00*4 00 09");
}

static void a_mirror_shows_writes_to_its_original(void **state)
{
    MAP map = device_with(SPARSE "input_registers = \"holding_registers\";"
                                 "discrete_inputs = \"coils\";");

    assert_answer(map, "06 00 0E 12 34", "06 00 0E 12 34");
    assert_answer(map, "04 00 0E 00 01", "04 02 12 34");
    assert_answer(map, "02 00 04 00 01", "02 01 01");
    assert_answer(map, "05 00 04 00 00", "05 00 04 00 00");
    assert_answer(map, "02 00 04 00 01", "02 01 00");
}

static void arrays_are_listed_or_filled(void **state)
{
    MAP map = device_with(
        "holding_registers = ("
        "{ address = 0; type = \"float32\"; value = [1, 2.5]; },"
        "{ address = 4; type = \"uint32\"; count = 5; value = 0x07070707; },"
        "{ address = 14; type = \"string\"; length = 1; count = 2; value = [\"a\", \"bc\"]; },"
        "{ address = 16; count = 2; } );");

    assert_answer(map, "03 00 00 00 12", "03 24 3F 80 00 00 40 20 00 00 07*20 'a' 00 'bc' 00*4");
}

static void flags_share_a_register(void **state)
{
    MAP map =
        device_with("holding_registers = ( { address = 2; value = 9; },"
                    "{ address = 1; bit = 15; value = true; },"
                    "{ address = 1; type = \"bool\"; bit = 0; value = 1; },"
                    "{ address = 1; bit = 4; value = false; }, { address = 0; value = 8; } );");

    assert_answer(map, "03 00 00 00 03", "03 06 00 08 80 01 00 09");
}

enum {
    MODEL_SIZE = 64
};

/* Each register of the model holds its address plus one, or is a hole and holds 0. */
static struct map *random_map(uint64_t *seed, bool zero_gaps, uint16_t *model)
{
    CLEANUP(buffer_clear) struct buffer points = { 0 };

    for (int address = 0; address < MODEL_SIZE; address++) {
        bool present = address == 0 || address == MODEL_SIZE - 1 || random_below(seed, 5) > 0;
        model[address] = present ? (uint16_t)(address + 1) : 0;
        if (present)
            buffer_append_text(
                &points,
                phrase_format("{ address = %d; value = %d; },", address, address + 1).text);
    }
    return device_with("gaps = \"%s\"; holding_registers = ( %s );",
                       zero_gaps ? "zero" : "exception", points.data);
}

static void check_read(struct map *map, const uint16_t *model, uint8_t start, uint8_t count)
{
    uint8_t reply[PDU_SIZE_MAX];
    bool readable = start + count <= MODEL_SIZE;

    for (int i = 0; readable && i < count; i++)
        readable = model[start + i] != 0 || map->devices[0]->zero_gaps;

    size_t size = send_pdu(map, (const uint8_t[]){ 3, 0, start, 0, count }, 5, reply, NULL);
    assert_int_equal(size, readable ? 2 + 2 * count : 2);
    for (size_t i = 0; readable && i < count; i++)
        assert_int_equal(be16_read(reply + 2 + 2 * i), model[start + i]);
}

static void random_tables_read_like_a_plain_array(void **state)
{
    uint64_t seed = 505;

    for (int round = 0; round < 100; round++) {
        uint16_t model[MODEL_SIZE];
        MAP map = random_map(&seed, round % 2, model);

        for (int i = 0; i < 500; i++)
            check_read(map, model, (uint8_t)random_below(&seed, MODEL_SIZE + 2),
                       (uint8_t)(1 + random_below(&seed, 12)));
    }
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_hole_is_refused),
        cmocka_unit_test(zero_gaps_fill_only_the_inside_and_take_no_writes),
        cmocka_unit_test(a_mirror_shows_writes_to_its_original),
        cmocka_unit_test(arrays_are_listed_or_filled),
        cmocka_unit_test(flags_share_a_register),
        cmocka_unit_test(random_tables_read_like_a_plain_array),
    };

    return RUN_TESTS(tests, argc, argv);
}

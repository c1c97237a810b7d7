/* Each function's layout, limits and order of checks. The examples are the specification's. */
#include "support.h"

static struct map *full_tables(void)
{
    return device_with("coils = ( { address = 0; count = 65536; } );"
                       "discrete_inputs = \"coils\";"
                       "holding_registers = ( { address = 0; count = 65536; } );"
                       "input_registers = \"holding_registers\";");
}

static void example_reads(void **state)
{
    MAP map = device_with(
        "coils = ( { address = 19; value = [1,0,1,1,0,0,1,1, 1,1,0,1,0,1,1,0, 1,0,1]; } );"
        "discrete_inputs = ( { address = 196;"
        "  value = [0,0,1,1,0,1,0,1, 1,1,0,1,1,0,1,1, 1,0,1,0,1,1]; } );"
        "holding_registers = ( { address = 107; value = [555, 0, 100]; } );"
        "input_registers = ( { address = 8; value = 10; } );");

    assert_answer(map, "01 00 13 00 13", "01 03 CD 6B 05");
    assert_answer(map, "02 00 C4 00 16", "02 03 AC DB 35");
    assert_answer(map, "03 00 6B 00 03", "03 06 02 2B 00 00 00 64");
    assert_answer(map, "04 00 08 00 01", "04 02 00 0A");
    assert_answer(map, "01 04 A1 00 01", "81 02");
}

static void example_writes(void **state)
{
    MAP map = full_tables();

    assert_answer(map, "05 00 AC FF 00", "05 00 AC FF 00");
    assert_answer(map, "01 00 AB 00 03", "01 01 02");
    assert_answer(map, "06 00 01 00 03", "06 00 01 00 03");
    assert_answer(map, "03 00 00 00 03", "03 06 00 00 00 03 00 00");
    assert_answer(map, "0F 00 13 00 0A 02 CD 01", "0F 00 13 00 0A");
    assert_answer(map, "01 00 13 00 10", "01 02 CD 01");
    assert_answer(map, "10 00 01 00 02 04 00 0A 01 02", "10 00 01 00 02");
    assert_answer(map, "03 00 01 00 02", "03 04 00 0A 01 02");
}

static void spare_bits_of_a_coil_write_are_ignored(void **state)
{
    MAP map = full_tables();

    assert_answer(map, "0F 00 00 00 03 01 FF", "0F 00 00 00 03");
    assert_answer(map, "01 00 00 00 08", "01 01 07");
    assert_answer(map, "05 00 01 00 00", "05 00 01 00 00");
    assert_answer(map, "01 00 00 00 02", "01 01 01");
}

static void quantities_end_at_their_limits(void **state)
{
    MAP map = full_tables();

    assert_answer(map, "01 00 00 07 D0", "01 FA 00*250");
    assert_answer(map, "01 00 00 07 D1", "81 03");
    assert_answer(map, "02 00 00 07 D0", "02 FA 00*250");
    assert_answer(map, "02 00 00 07 D1", "82 03");
    assert_answer(map, "03 00 00 00 7D", "03 FA 00*250");
    assert_answer(map, "03 00 00 00 7E", "83 03");
    assert_answer(map, "04 00 00 00 7D", "04 FA 00*250");
    assert_answer(map, "04 00 00 00 7E", "84 03");
    assert_answer(map, "0F 00 00 07 B0 F6 FF*246", "0F 00 00 07 B0");
    assert_answer(map, "0F 00 00 07 B1 F7 FF*247", "8F 03");
    assert_answer(map, "10 00 00 00 7B F6 11*246", "10 00 00 00 7B");
    assert_answer(map, "10 00 00 00 7C F8 11*247", "90 03");
    assert_answer(map, "17 00 00 00 7D 00 00 00 79 F2 22*242", "17 FA 22*242 11*4 00*4");
    assert_answer(map, "17 00 00 00 7E 00 00 00 01 02 00 00", "97 03");
    assert_answer(map, "17 00 00 00 01 00 00 00 7A F4 22*243", "97 03");
}

static void quantity_zero_is_refused(void **state)
{
    MAP map = full_tables();

    assert_answer(map, "01 00 00 00 00", "81 03");
    assert_answer(map, "04 00 00 00 00", "84 03");
    assert_answer(map, "0F 00 00 00 00 00", "8F 03");
    assert_answer(map, "10 00 00 00 00 00", "90 03");
    assert_answer(map, "17 00 00 00 00 00 00 00 01 02 00 00", "97 03");
    assert_answer(map, "17 00 00 00 01 00 00 00 00 00", "97 03");
}

static void ranges_end_with_the_address_space(void **state)
{
    MAP map = full_tables();

    assert_answer(map, "06 FF FF 12 34", "06 FF FF 12 34");
    assert_answer(map, "03 FF FF 00 01", "03 02 12 34");
    assert_answer(map, "03 FF FF 00 02", "83 02");
    assert_answer(map, "01 FF FF 00 02", "81 02");
    assert_answer(map, "10 FF FF 00 02 04 00*4", "90 02");
    assert_answer(map, "0F FF FF 00 02 01 03", "8F 02");
    assert_answer(map, "03 FF FF 00 01", "03 02 12 34");
}

static void any_other_length_is_refused(void **state)
{
    static const char *const requests[] = {
        "01 00 00 00 01",
        "02 00 00 00 01",
        "03 00 00 00 01",
        "04 00 00 00 01",
        "05 00 00 FF 00",
        "06 00 00 00 01",
        "0F 00 00 00 01 01 01",
        "10 00 00 00 01 02 00 01",
        "11",
        "16 00 00 00 F2 00 25",
        "2B 0E 01 00",
        "17 00 00 00 01 00 00 00 01 02 00 01",
    };
    MAP map = full_tables();

    for (size_t i = 0; i < ARRAY_SIZE(requests); i++) {
        struct phrase refusal = phrase_format("%02lX 03", strtoul(requests[i], NULL, 16) | 0x80);

        for (int length = 2; length < (int)strlen(requests[i]); length += 3)
            assert_answer(map, phrase_format("%.*s", length, requests[i]).text, refusal.text);
        assert_answer(map, phrase_format("%s 00", requests[i]).text, refusal.text);
    }
    assert_answer(map, "03 00 00 00 01", "03 02 00 00");
    assert_answer(map, "01 00 00 00 01", "01 01 00");
}

static void structure_is_checked_before_the_address(void **state)
{
    MAP map = device_with("name = \"empty\";");

    assert_answer(map, "05 00 00 00 FF", "85 03");
    assert_answer(map, "05 00 00 FF 00", "85 02");
    assert_answer(map, "0F 00 00 00 09 01 FF", "8F 03");
    assert_answer(map, "10 00 00 00 01 03 00 00", "90 03");
    assert_answer(map, "10 00 00 00 01 02 00 00", "90 02");
    assert_answer(map, "16 00 00 00 00 00 00", "96 02");
}

static void other_function_codes_are_refused(void **state)
{
    static const uint8_t served[] = { 1,  2,  3,  4,  5,  6,  7,  8,  11, 12,
                                      15, 16, 17, 20, 21, 22, 23, 24, 43 };
    MAP map = full_tables();

    for (int code = 0; code < 256; code++) {
        if (!memchr(served, code, sizeof(served)))
            assert_answer(map, phrase_format("%02X 00 00 00 01", code).text,
                          phrase_format("%02X 01", code | 0x80).text);
    }
}

static void diagnostics_loops_back_and_never_goes_silent(void **state)
{
    MAP map = full_tables();

    assert_answer(map, "08 00 00 A5 37", "08 00 00 A5 37");
    assert_answer(map, "08 00 00 5A*250", "08 00 00 5A*250");
    assert_answer(map, "08 00 00 A5", "88 03");
    assert_answer(map, "08 00", "88 03");
    assert_answer(map, "08 00 03 0A 00", "88 01");
    assert_answer(map, "08 00 04 00 00", "88 01");
    assert_answer(map, "08 01 00 00 00", "88 01");
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(example_reads),
        cmocka_unit_test(example_writes),
        cmocka_unit_test(spare_bits_of_a_coil_write_are_ignored),
        cmocka_unit_test(quantities_end_at_their_limits),
        cmocka_unit_test(quantity_zero_is_refused),
        cmocka_unit_test(ranges_end_with_the_address_space),
        cmocka_unit_test(any_other_length_is_refused),
        cmocka_unit_test(structure_is_checked_before_the_address),
        cmocka_unit_test(other_function_codes_are_refused),
        cmocka_unit_test(diagnostics_loops_back_and_never_goes_silent),
    };

    return RUN_TESTS(tests, argc, argv);
}

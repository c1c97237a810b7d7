#include "support.h"

static void every_reference_reads_back_as_its_address(void **state)
{
    for (int kind = 0; kind < TABLE_FILE_RECORDS; kind++) {
        for (uint32_t address = 0; address < ADDRESS_SPACE; address++) {
            struct phrase text = address_format(ADDRESSING_MODICON, (enum table_kind)kind, address);
            enum table_kind table;
            uint32_t parsed;

            assert_true(address_parse_modicon(text.text, &table, &parsed));
            assert_int_equal(table, kind);
            assert_int_equal(parsed, address);
        }
    }
}

static void references_grow_a_digit_when_they_must(void **state)
{
    enum table_kind holding = TABLE_HOLDING_REGISTERS;

    assert_string_equal(address_format(ADDRESSING_MODICON, holding, 9998).text, "49999");
    assert_string_equal(address_format(ADDRESSING_MODICON, holding, 9999).text, "410000");
    assert_string_equal(address_format(ADDRESSING_MODICON, TABLE_COILS, 10000).text, "010001");
    assert_string_equal(
        address_format_range(ADDRESSING_MODICON, holding, (struct range){ 9998, 2 }).text,
        "409999-410000");
}

static void impossible_references_are_refused(void **state)
{
    static const char *const cases[] = { "0",       "40000",  "400000", "465537",  "200001",
                                         "4000001", "0x9C41", "-1",     "40001.0", "" };
    enum table_kind table;
    uint32_t address;

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        if (address_parse_modicon(cases[i], &table, &address))
            fail_msg("accepted \"%s\"", cases[i]);
    }
}

static void three_notations_reach_the_same_cells(void **state)
{
    static const char *const cases[][5] = {
        { "wire", "9", "9", "9", "40000" },
        { "one-based", "10", "10", "10", "40001" },
        { "modicon", "010", "10010", "30010", "440001" },
        { "modicon", "000010", "100010", "300010", "440001" },
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        const char *const *c = cases[i];
        MAP map = device_with("addressing = \"%s\"; coils = ( { address = %s; value = true; } );"
                              "discrete_inputs = ( { address = %s; value = true; } );"
                              "input_registers = ( { address = %s; value = 3; } );"
                              "holding_registers = ( { address = %s; value = 4; } );",
                              c[0], c[1], c[2], c[3], c[4]);

        assert_answer(map, "01 00 09 00 01", "01 01 01");
        assert_answer(map, "02 00 09 00 01", "02 01 01");
        assert_answer(map, "04 00 09 00 01", "04 02 00 03");
        assert_answer(map, "03 9C 40 00 01", "03 02 00 04");
    }
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_reference_reads_back_as_its_address),
        cmocka_unit_test(references_grow_a_digit_when_they_must),
        cmocka_unit_test(impossible_references_are_refused),
        cmocka_unit_test(three_notations_reach_the_same_cells),
    };

    return RUN_TESTS(tests, argc, argv);
}

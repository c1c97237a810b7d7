/* Functions 7, 20, 21 and 24. */
#include "support.h"

static void the_specifications_examples(void **state)
{
    MAP map = device_with(
        "exception_status = 19; coils = ( { address = 19; value = [1, 0, 1, 1, 0, 1, 1, 0]; } );"
        "holding_registers = ( { address = 1246; value = [2, 0x01B8, 0x1284]; } );"
        "file_records = ( { file = 4; address = 1; value = [0x0DFE, 0x0020]; },"
        "{ file = 3; address = 9; value = [0x33CD, 0x0040]; }, { file = 4; address = 7; count = 3; "
        "} );");

    assert_answer(map, "07", "07 6D");
    assert_answer(map, "14 0E 06 00 04 00 01 00 02 06 00 03 00 09 00 02",
                  "14 0C 05 06 0D FE 00 20 05 06 33 CD 00 40");
    assert_answer(map, "15 0D 06 00 04 00 07 00 03 06 AF 04 BE 10 0D",
                  "15 0D 06 00 04 00 07 00 03 06 AF 04 BE 10 0D");
    assert_answer(map, "14 07 06 00 04 00 07 00 03", "14 08 07 06 06 AF 04 BE 10 0D");
    assert_answer(map, "18 04 DE", "18 00 06 00 02 01 B8 12 84");
    assert_answer(map, "18 04 DE", "18 00 06 00 02 01 B8 12 84");
}

static void the_status_is_of_chosen_coils_and_never_stale(void **state)
{
    MAP none = device_with("coils = ( { address = 0; } );");
    MAP map = device_with(
        "addressing = \"one-based\"; exception_status = [9, 1, 9];"
        "coils = ( { address = 1; name = \"a\"; max_age = 5; }, { address = 9; value = true; } );");

    assert_answer(none, "07", "87 01");
    assert_answer(map, "07", "87 04");
    set_locally(map, "a=0");
    assert_answer(map, "07", "07 05");
    assert_answer(map, "07 00", "87 03");
}

static void records_at_their_limits(void **state)
{
    MAP map =
        device_with("gaps = \"zero\"; file_records = ( { file = 1; address = 0; count = 10000; },"
                    "{ file = 65535; address = 0; } );");

    assert_answer(map, "14 07 06 00 01 00 00 00 7C", "14 FA F9 06 00*248");
    assert_answer(map, "14 07 06 00 01 00 00 00 7D", "94 03");
    assert_answer(map, "14 0E 06 00 01 00 00 00 3E 06 00 01 00 00 00 3E", "94 03");
    assert_answer(map, "14 07 06 00 01 00 00 00 00", "94 03");
    assert_answer(map, "14 00", "94 03");
    assert_answer(map, "14", "94 03");
    assert_answer(map, "14 08 06 00 01 00 00 00 01 00", "94 03");
    assert_answer(map, "14 07 05 00 01 00 00 00 01", "94 02");
    assert_answer(map, "14 07 06 00 01 27 0F 00 01", "14 04 03 06 00 00");
    assert_answer(map, "14 07 06 00 01 27 0F 00 02", "94 02");
    assert_answer(map, "14 07 06 00 02 00 00 00 01", "94 02");
    assert_answer(map, "14 07 06 FF FF FF FF 00 02", "94 02");
    assert_answer(map, "15 FB 06 00 01 00 00 00 7A 11*244", "15 FB 06 00 01 00 00 00 7A 11*244");
    assert_answer(map, "15 09 06 00 01 00 00 00 02 00 01", "95 03");
    assert_answer(map, "15 07 06 00 01 00 00 00 00", "95 03");
    assert_answer(map, "15 09 06 00 00 00 00 00 01 00 01", "95 02");
    assert_answer(map, "15 09 07 00 01 00 00 00 01 00 01", "95 02");
}

static void a_write_of_several_groups_is_whole_or_nothing(void **state)
{
    MAP map =
        device_with("file_records = ( { file = 1; address = 0; type = \"uint32\"; max = 0x10001; },"
                    "{ file = 2; address = 0; access = \"ro\"; } );");

    assert_answer(map, "15 12 06 00 01 00 00 00 01 00 01 06 00 02 00 00 00 01 00 01", "95 02");
    assert_answer(map, "15 12 06 00 01 00 00 00 01 00 01 06 00 01 00 01 00 01 00 02", "95 03");
    assert_answer(map, "14 07 06 00 01 00 00 00 02", "14 06 05 06 00*4");
    assert_answer(map, "15 12 06 00 01 00 00 00 01 00 01 06 00 01 00 01 00 01 00 01",
                  "15 12 06 00 01 00 00 00 01 00 01 06 00 01 00 01 00 01 00 01");
    assert_answer(map, "14 07 06 00 01 00 00 00 02", "14 06 05 06 00 01 00 01");
}

static void queues_at_their_limits(void **state)
{
    MAP map = device_with("holding_registers = ( { address = 0; name = \"n\"; }, { address = 1; "
                          "count = 40; value = 0x0707; },"
                          "{ address = 50; value = 1; }, { address = 51; max_age = 1; }, { address "
                          "= 65535; value = 1; } );");

    assert_answer(map, "18 00 00", "18 00 02 00 00");
    set_locally(map, "n=31");
    assert_answer(map, "18 00 00", "18 00 40 00 1F 07*62");
    set_locally(map, "n=32");
    assert_answer(map, "18 00 00", "98 03");
    assert_answer(map, "18 00 31", "98 02");
    assert_answer(map, "18 00 32", "98 04");
    assert_answer(map, "18 FF FF", "98 02");
    assert_answer(map, "18 00", "98 03");
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_specifications_examples),
        cmocka_unit_test(the_status_is_of_chosen_coils_and_never_stale),
        cmocka_unit_test(records_at_their_limits),
        cmocka_unit_test(a_write_of_several_groups_is_whole_or_nothing),
        cmocka_unit_test(queues_at_their_limits),
    };

    return RUN_TESTS(tests, argc, argv);
}

/* Read-only points, limits and whole writes, through every function that writes. */
#include "support.h"

static void read_only_points_refuse_every_function(void **state)
{
    MAP map = device_with("holding_registers = ( { address = 0; value = 1; }, { address = 1; value "
                          "= 2; access = \"ro\"; } );"
                          "coils = ( { address = 0; }, { address = 1; access = \"ro\"; } );");

    assert_answer(map, "06 00 01 00 02", "86 02");
    assert_answer(map, "10 00 00 00 02 04 00 09 00 02", "90 02");
    assert_answer(map, "16 00 01 FF FF 00 00", "96 02");
    assert_answer(map, "17 00 00 00 01 00 00 00 02 04 00 09 00 09", "97 02");
    assert_answer(map, "05 00 01 FF 00", "85 02");
    assert_answer(map, "0F 00 00 00 02 01 03", "8F 02");
    assert_answer(map, "03 00 00 00 02", "03 04 00 01 00 02");
    assert_answer(map, "01 00 00 00 02", "01 01 00");
    assert_answer(map, "17 00 00 00 02 00 00 00 01 02 00 09", "17 04 00 09 00 02");
}

static void a_read_only_flag_must_stay_as_it_is(void **state)
{
    MAP map = device_with("holding_registers = ( { address = 0; bit = 0; },"
                          "{ address = 0; bit = 1; value = true; access = \"ro\"; },"
                          "{ address = 1; bit = 0; access = \"ro\"; } );");

    assert_answer(map, "06 00 00 00 01", "86 02");
    assert_answer(map, "16 00 00 FF FD 00 00", "96 02");
    assert_answer(map, "03 00 00 00 01", "03 02 00 02");
    assert_answer(map, "16 00 00 FF FE 00 01", "16 00 00 FF FE 00 01");
    assert_answer(map, "03 00 00 00 01", "03 02 00 03");
    assert_answer(map, "06 00 00 80 02", "06 00 00 80 02");
    assert_answer(map, "03 00 00 00 01", "03 02 80 02");
    assert_answer(map, "06 00 01 00 00", "86 02");
}

static void limits_hold_for_every_function(void **state)
{
    MAP map = device_with("holding_registers = ( { address = 0; value = 1; },"
                          "{ address = 1; type = \"int16\"; value = 5; min = -5; max = 10; } );");

    assert_answer(map, "06 00 01 00 0B", "86 03");
    assert_answer(map, "06 00 01 FF FA", "86 03");
    assert_answer(map, "10 00 00 00 02 04 00 09 00 0B", "90 03");
    assert_answer(map, "16 00 01 FF F7 00 08", "96 03");
    assert_answer(map, "17 00 00 00 01 00 00 00 02 04 00 09 00 0B", "97 03");
    assert_answer(map, "03 00 00 00 02", "03 04 00 01 00 05");
    assert_answer(map, "06 00 01 00 0A", "06 00 01 00 0A");
    assert_answer(map, "06 00 01 FF FB", "06 00 01 FF FB");
}

static void addresses_are_checked_before_limits(void **state)
{
    MAP map = device_with("holding_registers = ( { address = 0; max = 1; },"
                          "{ address = 1; access = \"ro\"; } );");

    assert_answer(map, "10 00 00 00 02 04 00 09 00 00", "90 02");
    assert_answer(map, "17 00 05 00 01 00 00 00 01 02 00 09", "97 02");
}

static void a_partial_write_is_checked_as_merged(void **state)
{
    MAP map = device_with("holding_registers = ("
                          "{ address = 0; type = \"uint32\"; value = 65536; max = 70000; },"
                          "{ address = 2; type = \"uint32\"; order = \"CDAB\"; value = [0, 5000];"
                          "  max = 70000; } );");

    assert_answer(map, "06 00 01 11 71", "86 03");
    assert_answer(map, "06 00 01 11 70", "06 00 01 11 70");
    assert_answer(map, "06 00 03 00 01", "06 00 03 00 01");
    assert_answer(map, "06 00 05 00 01", "86 03");
    assert_answer(map, "10 00 01 00 02 04 00 00 11 71", "90 03");
    assert_answer(map, "03 00 00 00 06", "03 0C 00 01 11 70 00 00 00 01 13 88 00 00");
}

static void float_limits_include_themselves_and_exclude_nan(void **state)
{
    MAP map = device_with("holding_registers = ("
                          "{ address = 0; type = \"float32\"; min = -0.1; max = 0.1; },"
                          "{ address = 2; type = \"float32\"; min = 0; },"
                          "{ address = 4; type = \"float32\"; },"
                          "{ address = 6; type = \"float64\"; scale = 0.1; max = 0.3; } );");

    assert_answer(map, "10 00 00 00 02 04 3D CC CC CD", "10 00 00 00 02");
    assert_answer(map, "10 00 00 00 02 04 3D CC CC CE", "90 03");
    assert_answer(map, "10 00 00 00 02 04 BD CC CC CD", "10 00 00 00 02");
    assert_answer(map, "10 00 00 00 02 04 7F C0 00 00", "90 03");
    assert_answer(map, "10 00 02 00 02 04 FF C0 00 00", "90 03");
    assert_answer(map, "10 00 04 00 02 04 7F 80 00 01", "10 00 04 00 02");
    assert_answer(map, "03 00 04 00 02", "03 04 7F 80 00 01");
    assert_answer(map, "10 00 06 00 04 08 40 08 00*6", "10 00 06 00 04");
    assert_answer(map, "10 00 06 00 04 08 40 08 00 00 00 01 00 00", "90 03");
}

static void limits_speak_in_values(void **state)
{
    MAP map = device_with("holding_registers = ("
                          "{ address = 0; scale = 0.1; value = 0.2; min = 0.15; max = 0.3; },"
                          "{ address = 1; type = \"int16\"; scale = -2; min = -4; max = 10; } );");

    assert_answer(map, "06 00 00 00 01", "86 03");
    assert_answer(map, "06 00 00 00 03", "06 00 00 00 03");
    assert_answer(map, "06 00 00 00 04", "86 03");
    assert_answer(map, "06 00 01 00 02", "06 00 01 00 02");
    assert_answer(map, "06 00 01 00 03", "86 03");
    assert_answer(map, "06 00 01 FF FB", "06 00 01 FF FB");
    assert_answer(map, "06 00 01 FF FA", "86 03");
}

static void limits_are_exact_in_64_bits(void **state)
{
    MAP map = device_with(
        "holding_registers = ( { address = 0; type = \"uint64\"; max = 18446744073709551614; },"
        "{ address = 4; type = \"int64\"; min = -9223372036854775807; } );");

    assert_answer(map, "10 00 00 00 04 08 FF*8", "90 03");
    assert_answer(map, "10 00 00 00 04 08 FF*7 FE", "10 00 00 00 04");
    assert_answer(map, "10 00 04 00 04 08 80 00*7", "90 03");
    assert_answer(map, "10 00 04 00 04 08 80 00*6 01", "10 00 04 00 04");
}

static void whole_writes_protect_numbers_but_not_strings(void **state)
{
    MAP map = device_with("whole_writes = true; holding_registers = ("
                          "{ address = 0; type = \"uint32\"; count = 2; },"
                          "{ address = 4; type = \"string\"; length = 2; }, { address = 6; } );");

    assert_answer(map, "06 00 00 00 01", "86 02");
    assert_answer(map, "16 00 01 00 00 00 01", "96 02");
    assert_answer(map, "10 00 01 00 02 04 11*4", "90 02");
    assert_answer(map, "10 00 00 00 03 06 11*6", "90 02");
    assert_answer(map, "17 00 00 00 01 00 03 00 02 04 11*4", "97 02");
    assert_answer(map, "10 00 02 00 03 06 22*6", "10 00 02 00 03");
    assert_answer(map, "06 00 06 33 33", "06 00 06 33 33");
    assert_answer(map, "03 00 01 00 06", "03 0C 00 00 22*6 00 00 33 33");
}

static void one_value_past_its_limit_stops_those_after_it(void **state)
{
    MAP map = device_with(
        "holding_registers = ( { address = 0; max = 1; }, { address = 1; max = 9; } );");

    assert_answer(map, "10 00 00 00 02 04 00 02 00 02", "90 03");
    assert_answer(map, "03 00 00 00 02", "03 04 00 00 00 00");
}

static void whole_writes_are_checked_at_both_ends_of_many_points(void **state)
{
    MAP map =
        device_with("whole_writes = true; holding_registers = ("
                    "{ address = 0; type = \"uint32\"; }, { address = 2; type = \"uint32\"; },"
                    "{ address = 4; type = \"uint32\"; } );");

    assert_answer(map, "10 00 00 00 06 0C 00*12", "10 00 00 00 06");
    assert_answer(map, "10 00 01 00 05 0A 00*10", "90 02");
    assert_answer(map, "10 00 00 00 05 0A 00*10", "90 02");
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(read_only_points_refuse_every_function),
        cmocka_unit_test(a_read_only_flag_must_stay_as_it_is),
        cmocka_unit_test(limits_hold_for_every_function),
        cmocka_unit_test(addresses_are_checked_before_limits),
        cmocka_unit_test(a_partial_write_is_checked_as_merged),
        cmocka_unit_test(float_limits_include_themselves_and_exclude_nan),
        cmocka_unit_test(limits_speak_in_values),
        cmocka_unit_test(limits_are_exact_in_64_bits),
        cmocka_unit_test(whole_writes_protect_numbers_but_not_strings),
        cmocka_unit_test(one_value_past_its_limit_stops_those_after_it),
        cmocka_unit_test(whole_writes_are_checked_at_both_ends_of_many_points),
    };

    return RUN_TESTS(tests, argc, argv);
}

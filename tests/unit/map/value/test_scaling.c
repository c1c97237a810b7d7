#include "support.h"

static struct number decimal(long long digits, int exponent)
{
    struct number number = { 0 };

    assert_true(number_parse(&number, phrase_format("%llde%d", digits, exponent).text));
    return number;
}

static double to_raw(struct scaling scaling, struct number value, enum rounding rounding)
{
    struct number raw;

    assert_true(scaling_to_raw(scaling, TYPE_INT32, value, rounding, &raw));
    return raw.real;
}

/* The oracle is integer arithmetic on the decimal digits. */
static void decimal_values_and_limits_land_on_their_raw_number(void **state)
{
    uint64_t seed = 504;

    for (int i = 0; i < 100000; i++) {
        int exponent = -(int)random_below(&seed, 5);
        long long scale = (1 + (long long)random_below(&seed, 25)) * (i % 2 ? 1 : -1);
        long long offset = i % 3 ? (long long)random_below(&seed, 600000) - 300000 : 0;
        long long raw = (long long)random_below(&seed, 131072) - 65536;
        struct scaling scaling = { decimal(scale, exponent).real, decimal(offset, exponent).real };
        struct number value = decimal(raw * scale + offset, exponent);

        assert_true(to_raw(scaling, value, ROUND_VALUE) == (double)raw);
        assert_true(to_raw(scaling, value, ROUND_UP) == (double)raw);
        assert_true(to_raw(scaling, value, ROUND_DOWN) == (double)raw);
        assert_true(scaling_to_value(scaling, TYPE_INT32, number_from_signed(raw)).real ==
                    value.real);
    }
}

static void values_round_to_nearest_and_limits_inwards(void **state)
{
    struct scaling tenths = { .scale = 0.1 };

    assert_true(to_raw(tenths, decimal(34, -2), ROUND_VALUE) == 3);
    assert_true(to_raw(tenths, decimal(35, -2), ROUND_VALUE) == 4);
    assert_true(to_raw(tenths, decimal(-35, -2), ROUND_VALUE) == -4);
    assert_true(to_raw(tenths, decimal(31, -2), ROUND_UP) == 4);
    assert_true(to_raw(tenths, decimal(39, -2), ROUND_DOWN) == 3);
}

static void scaled_points_serve_raw_numbers(void **state)
{
    MAP map = device_with("holding_registers = ("
                          "{ address = 0; type = \"int16\"; scale = 0.1; value = -21.5; },"
                          "{ address = 1; scale = 0.1; offset = -40; value = 25; },"
                          "{ address = 2; scale = 0.1; offset = -40; },"
                          "{ address = 3; scale = 0.001; offset = 4; },"
                          "{ address = 4; type = \"int16\"; scale = -10; value = 50; },"
                          "{ address = 5; type = \"float32\"; scale = 1000; value = 21500; } );");

    assert_answer(map, "03 00 00 00 07", "03 0E FF 29 02 8A 01 90 00 00 FF FB 41 AC 00 00");
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(decimal_values_and_limits_land_on_their_raw_number),
        cmocka_unit_test(values_round_to_nearest_and_limits_inwards),
        cmocka_unit_test(scaled_points_serve_raw_numbers),
    };

    return RUN_TESTS(tests, argc, argv);
}

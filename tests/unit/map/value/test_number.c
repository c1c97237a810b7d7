#include <math.h>

#include "support.h"

static struct number parse(const char *text)
{
    struct number number = { 0 };

    if (!number_parse(&number, text))
        fail_msg("refused %s", text);
    return number;
}

static void numbers_are_read_as_typed(void **state)
{
    static const char *const cases[][2] = {
        { "010", "10" },
        { "+7", "7" },
        { "3000000000", "3000000000" },
        { "0xFFFFFFFF", "4294967295" },
        { "-0x10", "-16" },
        { "0x00FFFFFFFFFFFFFFFFL", "18446744073709551615" },
        { "18446744073709551615L", "18446744073709551615" },
        { "18446744073709551616", "1.8446744073709552e+19" },
        { "-9223372036854775808LL", "-9223372036854775808" },
        { "9007199254740993.0", "9007199254740993" },
        { "1.8446744073709551615e19", "18446744073709551615" },
        { "1200e-2", "12" },
        { "0e999999999999999999999", "0" },
        { "5.", "5" },
        { ".5", "0.5" },
        { "0.1", "0.1" },
        { "0.30000000000000004", "0.30000000000000004" },
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
        assert_string_equal(number_format(parse(cases[i][0])).text, cases[i][1]);
}

static void wholeness_goes_by_the_digits(void **state)
{
    assert_true(parse("1e3").whole);
    assert_true(parse("5.000").whole);
    assert_false(parse("1.00000000000000000001").whole);
    assert_false(parse("1e-400").whole);
    assert_false(parse("1e20").whole);
}

static void anything_else_is_refused(void **state)
{
    static const char *const cases[] = {
        "",
        "-",
        ".",
        "e5",
        "1e",
        "1e+",
        "--1",
        "1.2.3",
        "1,5",
        "1_000",
        "10s",
        "1.5L",
        "1e3L",
        "0x",
        "0x1.8p1",
        "0xG",
        "0x10000000000000000",
        "1e999",
        "inf",
        "nan",
        " 1",
        "1 ",
        "0b1",
    };
    struct number number;

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        if (number_parse(&number, cases[i]))
            fail_msg("accepted \"%s\"", cases[i]);
    }
}

static void a_count_is_whole_and_within_its_range(void **state)
{
    static const char *const wrong[] = { NULL, "", "x", "1.5", "-1", "256", "4294967297" };

    assert_int_equal(number_parse_count("0", 255), 0);
    assert_int_equal(number_parse_count("0xFF", 255), 255);
    for (size_t i = 0; i < ARRAY_SIZE(wrong); i++)
        assert_int_equal(number_parse_count(wrong[i], 255), -1);
}

static void only_a_number_with_a_comma_gets_that_hint(void **state)
{
    assert_non_null(strstr(number_comma_hint("-21,5"), "decimal point"));
    assert_string_equal(number_comma_hint("21.5"), "");
    assert_string_equal(number_comma_hint("on, off"), "");
}

static void comparison_is_exact_past_a_double(void **state)
{
    assert_true(number_at_most(parse("18446744073709551614"), parse("18446744073709551615")));
    assert_false(number_at_most(parse("18446744073709551615"), parse("18446744073709551614")));
    assert_true(number_at_most(parse("-9223372036854775808"), parse("-9223372036854775807")));
    assert_false(number_at_most(parse("-9223372036854775807"), parse("-9223372036854775808")));
    assert_true(number_at_most(parse("0"), parse("-0")));
    assert_false(number_at_most(number_from_real(NAN), number_from_real(INFINITY)));
}

static void floats_print_with_their_own_digits(void **state)
{
    assert_string_equal(number_format(number_from_float(0.1F)).text, "0.1");
    assert_string_equal(number_format(number_from_float(16777216.0F)).text, "16777216");
    assert_string_equal(number_format(number_from_float(1e18F)).text, "1e+18");
    assert_string_equal(number_format(number_from_float(NAN)).text, "NaN");
    assert_string_equal(number_format(number_from_float(-INFINITY)).text, "-Infinity");
}

static void a_large_double_equals_the_whole_number_that_it_is(void **state)
{
    struct number whole = number_from_unsigned(UINT64_C(1) << 60);

    assert_true(number_within(whole, number_from_double(0x1p60), number_from_double(0x1p60)));
}

static void rounding_to_digits_agrees_with_printf(void **state)
{
    uint64_t seed = 1;

    for (int i = 0; i < 300000; i++) {
        int digits = 1 + (int)random_below(&seed, 17);
        double whole = (double)(random_next(&seed) >> random_below(&seed, 64));
        double value = (i % 2 ? -whole : whole) / pow(i % 3 ? 10 : 2, random_below(&seed, 30));
        double near = i % 5 ? value : nextafter(value, 0);

        assert_true(number_round(near, digits).real ==
                    strtod(phrase_format("%.*g", digits, near).text, NULL));
    }
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(numbers_are_read_as_typed),
        cmocka_unit_test(wholeness_goes_by_the_digits),
        cmocka_unit_test(rounding_to_digits_agrees_with_printf),
        cmocka_unit_test(anything_else_is_refused),
        cmocka_unit_test(a_count_is_whole_and_within_its_range),
        cmocka_unit_test(only_a_number_with_a_comma_gets_that_hint),
        cmocka_unit_test(comparison_is_exact_past_a_double),
        cmocka_unit_test(floats_print_with_their_own_digits),
        cmocka_unit_test(a_large_double_equals_the_whole_number_that_it_is),
    };

    return RUN_TESTS(tests, argc, argv);
}

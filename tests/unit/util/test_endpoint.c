#include "support.h"
#include "util/endpoint.h"

static bool overlap(const char *a, const char *b)
{
    struct endpoint first;
    struct endpoint second;

    assert_true(endpoint_parse(&first, a));
    assert_true(endpoint_parse(&second, b));
    assert_int_equal(endpoint_overlaps(&first, &second), endpoint_overlaps(&second, &first));
    return endpoint_overlaps(&first, &second);
}

static void endpoints_are_read_and_shown(void **state)
{
    static const char *const cases[][2] = {
        { "*:502", "*:502" },
        { "localhost:1", "127.0.0.1:1" },
        { "0.0.0.0:65535", "0.0.0.0:65535" },
        { "[0::1]:502", "[::1]:502" },
        { "[fe80::1%lo]:502", "[fe80::1%lo]:502" },

    };
    struct endpoint endpoint;

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        assert_true(endpoint_parse(&endpoint, cases[i][0]));
        assert_string_equal(endpoint_format(&endpoint).text, cases[i][1]);
    }
}

static void ambiguous_or_invalid_endpoints_are_refused(void **state)
{
    static const char *const cases[] = {
        "502",
        ":502",
        "*:",
        "*:65536",
        "*:4294967798",
        "*:-1",
        "*:5 ",
        "::1:502",
        "[::1]",
        "127.1:502",
        "127.0.0.010:502",
        "plc:502",
        "[::ffff:127.0.0.2]:502",
        "[fe80::1]:502",
        "[ff02::1%lo]:502",
        "[fe80::1%nowhere0]:502",
    };
    struct endpoint endpoint;

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        if (endpoint_parse(&endpoint, cases[i]))
            fail_msg("accepted \"%s\"", cases[i]);
    }
}

static void wildcards_overlap_what_they_cover(void **state)
{
    assert_true(overlap("*:1", "127.0.0.1:1"));
    assert_true(overlap("*:1", "[::1]:1"));
    assert_true(overlap("0.0.0.0:1", "127.0.0.1:1"));
    assert_true(overlap("[::1]:1", "[::1]:1"));
    assert_false(overlap("*:1", "*:2"));
    assert_false(overlap("0.0.0.0:1", "[::]:1"));
    assert_false(overlap("127.0.0.1:1", "127.0.0.2:1"));
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(endpoints_are_read_and_shown),
        cmocka_unit_test(ambiguous_or_invalid_endpoints_are_refused),
        cmocka_unit_test(wildcards_overlap_what_they_cover),
    };

    return RUN_TESTS(tests, argc, argv);
}

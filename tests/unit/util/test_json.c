#include "support.h"
#include "util/json.h"

static void numbers_keep_their_digits(void **state)
{
    static const char *const cases[][2] = {
        { "18446744073709551615", "18446744073709551615" },
        { "18446744073709551616", "18446744073709551616" },
        { "-9223372036854775809", "-9223372036854775809" },
        { "8944500102198304826", "8944500102198304826" },
        { "8944500102198304826.0", "8944500102198304826.0" },
        { "0.1000000000000000000001", "0.1000000000000000000001" },
        { "1e-0000000000000000000001", "1e-0000000000000000000001" },
        { "\"12345678901234567890 ' \\\\u0000\"", "12345678901234567890 ' \\u0000" },
        { "-5", "-5" },
        { "\"\\ud83d\\ude00 \\u00b0 1\\n\"", "😀 ° 1\n" },
    };
    struct phrase error;

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        JSON json = NULL;
        assert_true(json_parse(&json, cases[i][0], strlen(cases[i][0]), JSON_DEPTH_MAX, &error));
        assert_string_equal(json_object_get_string(json), cases[i][1]);
    }
}

static void invalid_text_is_refused(void **state)
{
    static const char *const cases[] = { "",         "{",        "1 2",
                                         "[1,]",     "{'a': 1}", "{\"a\\u0000b\": 1}",
                                         "\"\xFF\"", "\"\\",     "[[[[[[[[[1]]]]]]]]]",
                                         "[1]2",     "[1] x",    "1x",
                                         "[1 2]" };
    struct phrase error;

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        JSON json = NULL;
        if (json_parse(&json, cases[i], strlen(cases[i]), JSON_DEPTH_MAX, &error))
            fail_msg("accepted %s", cases[i]);
    }
}

static void any_bytes_come_out_as_harmless_json(void **state)
{
    CLEANUP(buffer_clear) struct buffer text = { 0 };
    JSON json = json_object_new_string("\x1B\x7F\xC2\x9B\xFF\xE2\x82\"°/");

    json_append(&text, json);
    assert_string_equal(text.data, "\"\\u001b\\u007f\\u009b\\ufffd\\ufffd\\ufffd\\\"°/\"");
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(numbers_keep_their_digits),
        cmocka_unit_test(invalid_text_is_refused),
        cmocka_unit_test(any_bytes_come_out_as_harmless_json),
    };

    return RUN_TESTS(tests, argc, argv);
}

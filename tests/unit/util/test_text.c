#include "support.h"
#include "util/unicode.h"

static struct phrase excerpt(const char *text)
{
    return text_excerpt(text, strlen(text));
}

static void controls_and_bad_utf8_are_escaped(void **state)
{
    assert_string_equal(excerpt("a\n\x1B[2J\x7F").text, "a\\x0A\\x1B[2J\\x7F");
    assert_string_equal(excerpt("°C 温度 \U0001F525").text, "°C 温度 \U0001F525");
    assert_string_equal(excerpt("\xC2\x9B \xE2\x80\xA8").text, "\\xC2\\x9B \\xE2\\x80\\xA8");
    assert_string_equal(excerpt("\xB0 \xC0\x80 \xE2\x82").text, "\\xB0 \\xC0\\x80 \\xE2\\x82");
    assert_string_equal(excerpt("\xED\xA0\x80").text, "\\xED\\xA0\\x80");
    assert_string_equal(excerpt("\xF4\x90\x80\x80").text, "\\xF4\\x90\\x80\\x80");
    assert_string_equal(text_excerpt("a\0b", 3).text, "a\\x00b");
}

static void long_text_is_cut_between_characters(void **state)
{
    char out[9];

    text_escape(out, sizeof(out), "°°°°°", strlen("°°°°°"));
    assert_string_equal(out, "°°...");
}

static void typos_find_their_word(void **state)
{
    static const char *const words[] = { "address", "min", "max", "name", "holding_registers" };

    assert_int_equal(text_nearest("adress", words, ARRAY_SIZE(words)), 0);
    assert_int_equal(text_nearest("mni", words, ARRAY_SIZE(words)), 1);
    assert_int_equal(text_nearest("NAME", words, ARRAY_SIZE(words)), 3);
    assert_int_equal(text_nearest("holding", words, ARRAY_SIZE(words)), 4);
    assert_int_equal(text_nearest("colour", words, ARRAY_SIZE(words)), -1);
    assert_int_equal(text_nearest(phrase_format("%0200d", 0).text, words, ARRAY_SIZE(words)), -1);
}

static void width_counts_columns(void **state)
{
    assert_int_equal(utf8_width("größe"), 5);
    assert_int_equal(utf8_width("温度"), 4);
    assert_int_equal(utf8_width("e\u0301"), 1);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(controls_and_bad_utf8_are_escaped),
        cmocka_unit_test(long_text_is_cut_between_characters),
        cmocka_unit_test(typos_find_their_word),
        cmocka_unit_test(width_counts_columns),
    };

    return RUN_TESTS(tests, argc, argv);
}

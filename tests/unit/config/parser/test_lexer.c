#include "config/parser/lexer.h"
#include "support.h"

/* The tokens as "LINE:TEXT|", up to the end or to something left open, which is marked "!". */
static struct phrase cut(const char *text)
{
    struct lexer lexer = { text, 1 };
    struct phrase phrase = { "" };

    for (struct token token; (token = lexer_next(&lexer)).kind != TOKEN_END;) {
        if (token.kind == TOKEN_UNCLOSED_STRING || token.kind == TOKEN_UNCLOSED_COMMENT) {
            phrase_append(&phrase, "%u:!", token.line);
            break;
        }
        phrase_append(&phrase, "%u:%.*s|", token.line, (int)token.length, token.text);
    }
    return phrase;
}

static void comments_and_strings_hide_each_other(void **state)
{
    assert_string_equal(cut("a# \"\nb// /*\nc/* \" #\n*/d").text, "1:a|2:b|3:c|4:d|");
    assert_string_equal(cut("\"#/*\\\"\" \"\\\\\"x").text, "1:\"#/*\\\"\"|1:\"\\\\\"|1:x|");
    assert_string_equal(cut("/***/a/*/ b */# end").text, "1:a|");
}

static void words_end_at_punctuation_and_unseen_spaces(void **state)
{
    assert_string_equal(cut("\uFEFFa\u00A0=-1.5e+3;").text, "1:a|1:=|1:-1.5e+3|1:;|");
    assert_string_equal(cut("[1,2]a/b").text, "1:[|1:1|1:,|1:2|1:]|1:a/b|");
}

static void what_is_left_open_is_found_where_it_opened(void **state)
{
    assert_string_equal(cut("a\n/* b\nc").text, "1:a|2:!");
    assert_string_equal(cut("a\n\"b\nc").text, "1:a|2:!");
    assert_string_equal(cut("\"a\\").text, "1:!");
    assert_string_equal(cut("\"a;\nb = \"c\";").text, "1:!");
    assert_string_equal(cut("a /* b\nc, /* d */").text, "1:a|1:!");
    assert_string_equal(cut("/* maps/*.conf */ a").text, "1:a|");
    assert_string_equal(cut("\"2\\\";\nb = 1; # 3\"\n").text, "1:!");
    assert_string_equal(cut("'a\n'").text, "1:!");
}

static void a_string_may_span_lines(void **state)
{
    assert_string_equal(cut("\"a\nb\" ;").text, "1:\"a\nb\"|2:;|");
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(comments_and_strings_hide_each_other),
        cmocka_unit_test(words_end_at_punctuation_and_unseen_spaces),
        cmocka_unit_test(what_is_left_open_is_found_where_it_opened),
        cmocka_unit_test(a_string_may_span_lines),
    };

    return RUN_TESTS(tests, argc, argv);
}

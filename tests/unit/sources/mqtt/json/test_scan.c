#include "sources/mqtt/json/scan.h"
#include "support.h"

/* A document may hold a NUL. */
#define DOCUMENT(literal) .text = (literal), .length = sizeof(literal) - 1

struct example {
    const char *text;
    size_t length;
    const char *pointer; /* "/P" unless it is given */
    const char *value;
};

/* The decoded value, or "refused". */
static struct phrase look_up(struct example example)
{
    const char *pointer = example.pointer ? example.pointer : "/P";
    CLEANUP(json_paths_clear) struct json_paths paths = { 0 };
    CLEANUP(freep) char *exact = malloc(example.length); /* so that ASan sees a read past it */
    struct phrase value;

    assert_int_equal(json_paths_init(&paths, json_pointer_count_steps(pointer)), 0);

    const struct json_path *path = json_paths_add(&paths, pointer);
    json_scan(&paths, memcpy(exact, example.text, example.length), example.length);
    return json_span_decode(path->value, value.text, sizeof(value.text)) ? value
                                                                         : phrase_format("refused");
}

static void check(const struct example *examples, size_t count, const char *usual)
{
    for (const struct example *example = examples; example < examples + count; example++) {
        struct phrase value = look_up(*example);

        if (strcmp(value.text, example->value ? example->value : usual) != 0)
            fail_msg("%s gave %s", text_excerpt(example->text, example->length).text, value.text);
    }
}

static void pointers_are_followed(void **state)
{
    static const struct example examples[] = {
        { DOCUMENT(" {\n\"P\" :\t1 } ") },
        { DOCUMENT("{\"a\":{\"P\":2},\"PP\":3,\"p\":4,\"s\":\"\\\"P\\\":5\",\"P\":1}") },
        { DOCUMENT("{\"\\u0050\":1}") },
        { DOCUMENT("{\"a/b\":{\"~\":{\"\":1}}}"), .pointer = "/a~1b/~0/" },
        { DOCUMENT("[[2],{\"0\":[0,1]}]"), .pointer = "/1/0/1" },
        { DOCUMENT("{\"01\":1}"), .pointer = "/01" },
        { DOCUMENT("[0,1]"), .pointer = "/01", .value = "refused" },
        { DOCUMENT("[]"), .pointer = "/0", .value = "refused" },
        { DOCUMENT("{\"P\":8944500102198304826}"), .value = "8944500102198304826" },
        { DOCUMENT("{\"P\":-05.30E+2}"), .value = "-05.30E+2" },
        { DOCUMENT("{\"P\":\"\\u00e9\\ud83d\\ude00\\u20AC\\n\\/é\"}"), .value = "é😀€\n/é" },
    };

    check(examples, ARRAY_SIZE(examples), "1");
}

static void an_unused_value_is_harmless(void **state)
{
    static const char *const values[] = {
        "nan",
        "-inf",
        "undefined",
        "0x1F",
        "007",
        "",
        "1e999999",
        "21,5",
        "12:30:00",
        "no value",
        "http://a/b",
        "\x01\xFF",
        "\"\xB0\"",
        "\"\\u0000\"",
        "\"\\x\\u12\"",
        "\"\t\n\"",
        "\"\\ud800\"",
        "\"C:\\\"",
        "\"5\"\"",
        "\"a \"b\" c\"",
        "5\"",
        "'a,\"P\":2}'",
        "[1,,]",
        "{a:1,,}",
        "[object Object]",
        "Some{\"P\":2}",
        "\"{\"a\":\"x\",\"P\":2}\"",
        "1/*,\"P\":2,*/",
    };

    for (size_t i = 0; i < ARRAY_SIZE(values); i++) {
        struct phrase texts[] = { phrase_format("{\"F\":%s,\"P\":1}", values[i]),
                                  phrase_format("{\"P\":1,\"F\":%s}", values[i]),
                                  phrase_format("{\"F\":{\"G\":%s},\"P\":1}", values[i]) };

        for (size_t j = 0; j < ARRAY_SIZE(texts); j++)
            check(&(struct example){ .text = texts[j].text, .length = strlen(texts[j].text) }, 1,
                  "1");
    }
}

static void damage_elsewhere_is_harmless(void **state)
{
    static const struct example examples[] = {
        { DOCUMENT("\xEF\xBB\xBF{\"P\":1}") },
        { DOCUMENT("{\"P\":1}\0\"P\":2}") },
        { DOCUMENT("{\"P\":1}, OK}\r\n") },
        { DOCUMENT("{,\"P\":1,}") },
        { DOCUMENT("{\"F\":\"\0\",\0\"P\":1}") },
        { DOCUMENT("{\"F\":1,\"F\":2,\"P\":1,\"P\":1}") },
        { DOCUMENT("{\"P\\u0000\":2,\"\xFF\":3,F:4,'G':5,\"H\",\"P\":1}") },
        { DOCUMENT("{\"F\":2\"G\":\"x\"\"H\":{}\"P\":1}") },
        { DOCUMENT("{\xC2\xA0\"P\":1}") },
        { DOCUMENT("{// \"P\":2,\n\"P\":1}") },
        { DOCUMENT("{\"P\":1,5:2}") },
        { DOCUMENT("{\"P\":1,\"F\":\"cut") },
        { DOCUMENT("{\"F\":2}\n{\"P\":1}") },
        { DOCUMENT("[nan,,1,]"), .pointer = "/2" },
    };

    check(examples, ARRAY_SIZE(examples), "1");
}

static void what_is_used_is_checked_strictly(void **state)
{
    static const char *const values[] = {
        "nan",
        "0x10",
        "010",
        "+1",
        ".5",
        "1e",
        "-",
        "",
        "1 2",
        "21,5",
        "True",
        "ON",
        "'1'",
        "[1]",
        "\"\\u0000\"",
        "\"\\x\"",
        "\"\\u12\"",
        "\"\\ud800\"",
        "\"\\udc00\"",
        "\"\\ud800\\u0041\"",
        "\"\xB0\"",
        "\"5\"\"",
        "\"5\", wide\"",
        "1\x01",
    };

    for (size_t i = 0; i < ARRAY_SIZE(values); i++) {
        struct phrase text = phrase_format("{\"P\":%s,\"F\":1}", values[i]);

        check(&(struct example){ .text = text.text, .length = strlen(text.text) }, 1, "refused");
    }
}

static void an_ambiguous_value_is_refused(void **state)
{
    static const struct example examples[] = {
        { DOCUMENT("{\"P\":12") },
        { DOCUMENT("{\"P\":12\n") },
        { DOCUMENT("{\"P\":12\0") },
        { DOCUMENT("{\"P\":12\"F\":1}") },
        { DOCUMENT("{\"P\":12]") },
        { DOCUMENT("{\"P\":1,\"P\":2}") },
        { DOCUMENT("{\"P\":1,\"P\":1") },
        { DOCUMENT("{\"P\":1}{\"P\":2}") },
        { DOCUMENT("{\"a\":{\"b\":{}},\"P\":1},\"F\":2}") },
        { DOCUMENT("{\"a\":{\"b\":1],\"P\":1}") },
        { DOCUMENT("{\"a\":\"5\"\",\"b\":{\"c\":\"6\"\",\"P\":1}}") },
        { DOCUMENT("{\"a\":said \"P\":1,\"b\":2}") },
        { DOCUMENT("\"a\":{\"P\":1}}") },
        { DOCUMENT("[1 2,3]"), .pointer = "/1" },
        { DOCUMENT("[\"a\" \"b\",3]"), .pointer = "/1" },
        { DOCUMENT("[{}{},3]"), .pointer = "/1" },
    };

    check(examples, ARRAY_SIZE(examples), "refused");
}

static void nesting_has_no_limit(void **state)
{
    static char text[JSON_SCAN_SIZE_MAX];
    size_t depth = (sizeof(text) - strlen("{\"F\":,\"P\":1}") - 1) / 2;
    char *at = stpcpy(text, "{\"F\":");

    memset(at, '[', depth);
    memset(at + depth, ']', depth);
    at = stpcpy(at + 2 * depth, ",\"P\":1}");
    check(&(struct example){ .text = text, .length = (size_t)(at - text) }, 1, "1");

    memset(text, '[', sizeof(text));
    check(&(struct example){ .text = text, .length = sizeof(text) }, 1, "refused");
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(pointers_are_followed),
        cmocka_unit_test(an_unused_value_is_harmless),
        cmocka_unit_test(damage_elsewhere_is_harmless),
        cmocka_unit_test(what_is_used_is_checked_strictly),
        cmocka_unit_test(an_ambiguous_value_is_refused),
        cmocka_unit_test(nesting_has_no_limit),
    };

    return RUN_TESTS(tests, argc, argv);
}

/* What is said of PDUs that others made. */
#include "protocol/describe.h"
#include "protocol/reply.h"
#include "support.h"

static void name_field(void *names, const struct pdu_field *field)
{
    phrase_append(names, "%s; ", field->name);
}

static struct phrase fields(const char *hex, bool is_reply)
{
    uint8_t pdu[PDU_SIZE_MAX];
    size_t size = bytes_from_hex(pdu, hex);
    struct phrase names = { "" };

    if (is_reply)
        describe_reply(pdu, size, (struct range){ 0 }, name_field, &names);
    else
        describe_request(pdu, size, name_field, &names);
    return names;
}

static void fields_end_where_the_bytes_do(void **state)
{
    assert_string_equal(fields("14 07 06 00 01 00", false).text,
                        "function; byte count; reference type; file; cut short; ");
    assert_string_equal(fields("14 08 07 06 00 01 00", true).text,
                        "function; byte count; length; reference type; register; cut short; ");
}

static void an_invalid_reply_is_explained(void **state)
{
    static const char *const cases[][2] = {
        { "14 04 03 06 00 01", "nothing is wrong" },
        { "08 00 0B 00 07", "nothing is wrong" },
        { "14 04 03 05 00 01",
          "the byte count is 4, which is not one or more whole groups of records" },
        { "14 00", "the byte count is 0, which is not one or more whole groups of records" },
        { "08 00 0A 00 07", "the data is 0007, where this sub-function takes 0000" },
        { "03 03 00 01 02", "the byte count is 3, which holds no whole number of values" },
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        uint8_t pdu[PDU_SIZE_MAX];
        size_t size = bytes_from_hex(pdu, cases[i][0]);

        assert_string_equal(pdu_error_explain(reply_check(pdu, size)).text, cases[i][1]);
    }
}

static void only_the_plain_reads_and_writes_have_an_address(void **state)
{
    struct phrase codes = { "" };

    for (unsigned code = 0; code <= UINT8_MAX; code++) {
        const struct function *function = function_find((uint8_t)code);
        if (layout_has_address(function ? function->layout : LAYOUT_UNSUPPORTED))
            phrase_append(&codes, "%u ", code);
    }
    assert_string_equal(codes.text, "1 2 3 4 5 6 15 16 22 23 ");
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(fields_end_where_the_bytes_do),
        cmocka_unit_test(an_invalid_reply_is_explained),
        cmocka_unit_test(only_the_plain_reads_and_writes_have_an_address),
    };

    return RUN_TESTS(tests, argc, argv);
}

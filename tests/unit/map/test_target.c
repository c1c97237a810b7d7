#include "map/lookup.h"
#include "support.h"

static void names_are_resolved_or_explained(void **state)
{
    static const char *const cases[][2] = {
        { "flow", "a.flow" },
        { "b.shared", "b.shared" },
        { "temps[2]", "a.temps[2]" },
        { "a:holding:0x0B", "a:holding:11" },
        { "a:input:11", "a:holding:11" },
        { "shared",
          "several devices have a point \"shared\"; say which, as in a.shared or b.shared" },
        { "flwo", "there is no point \"flwo\"; did you mean a.flow?" },
        { "b.flow", "b has no point \"flow\"; did you mean a.flow?" },
        { "b.shard", "b has no point \"shard\"; did you mean b.shared?" },
        { "pump.flow", "there is no device \"pump\"" },
        { "\x1B[2J", "there is no point \"\\x1B\"" },
        { "", "there is no point \"\"" },
        { "temps[3]", "a.temps has the elements [0] to [2]" },
        { "temps[-1]", "a.temps has the elements [0] to [2]" },
        { "temps[4294967297]", "a.temps has the elements [0] to [2]" },
        { "temps[1", "a.temps has the elements [0] to [2]" },
        { "flow[0]", "a.flow is not an array" },
        { "a:holding:5", "there is no holding 5; a has 0, 10-15" },
        { "a:holding:65536", "a raw cell is" },
        { "a:coils:0", "a raw cell is" },
        { "a:0", "a raw cell is" },
        { "a:holding", "a raw cell is" },
        { "a:holding:x", "a raw cell is" },
        { "a:holding:1.5", "a raw cell is" },
        { "a:file", "a raw cell is" },
        { "a:file:1", "a raw cell is" },
        { "a:file:1:x", "a raw cell is" },
        { "a:holding:0X0B", "a:holding:11" },
        { "pump:holding:0", "there is no device \"pump\"" },
        { "temps[1]x", "a.temps has the elements [0] to [2]" },
    };
    MAP map = device_with(
        "name = \"a\"; input_registers = \"holding_registers\"; holding_registers = ("
        "{ address = 0; name = \"flow\"; }, { address = 10; name = \"temps\"; type = \"float32\"; "
        "count = 3; } );"
        "coils = ( { address = 0; name = \"shared\"; } ); },"
        "{ name = \"b\"; unit_id = 2; coils = ( { address = 0; name = \"shared\"; } );");

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct target target;
        struct phrase said;

        if (target_parse(&target, map, cases[i][0], true, &said) == LOOKUP_FOUND)
            said = target_format(target);
        if (strcmp(cases[i][1], "a raw cell is") == 0)
            said.text[strlen(cases[i][1])] = '\0';
        assert_string_equal(said.text, cases[i][1]);
    }
}

static void the_only_device_is_suggested_for_any_other(void **state)
{
    MAP map = device_with("coils = ( { address = 0; name = \"c\"; } );");
    struct phrase said;

    assert_int_equal(target_parse(&(struct target){ 0 }, map, "boiler.c", true, &said),
                     LOOKUP_UNKNOWN);
    assert_string_equal(said.text, "there is no device \"boiler\"; did you mean unit1?");

    target_parse(&(struct target){ 0 }, map, "boiler.c", false, &said);
    assert_string_equal(said.text, "there is no device \"boiler\"");
}

static void an_overlong_name_is_unknown(void **state)
{
    MAP map = device_with("coils = ( { address = 0; name = \"c\"; } );");
    char name[1000] = "";
    struct phrase said;

    memset(name, 'c', sizeof(name) - 1);
    assert_int_equal(target_parse(&(struct target){ 0 }, map, name, true, &said), LOOKUP_UNKNOWN);
    assert_non_null(strstr(said.text, "there is no point \"ccc"));
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(names_are_resolved_or_explained),
        cmocka_unit_test(the_only_device_is_suggested_for_any_other),
        cmocka_unit_test(an_overlong_name_is_unknown),
    };

    return RUN_TESTS(tests, argc, argv);
}

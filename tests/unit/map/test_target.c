#include "../support.h"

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

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(names_are_resolved_or_explained),
    };

    return RUN_TESTS(tests, argc, argv);
}

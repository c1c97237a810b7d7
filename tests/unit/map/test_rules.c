/* Which access rules can never match. */
#include "support.h"

#define LISTENERS "listen = ( { name = \"x\"; port = 1; }, { name = \"y\"; port = 2; } );"
#define SERIAL_LINE "listen = ( { protocol = \"rtu\"; path = \"/dev/ttyS0\"; } );"

static struct map *ruled_by(const char *rules, const char *more)
{
    return map_with("access = ( %s ); %s devices = ("
                    "{ name = \"a\"; coils = ( { address = 0; } ); },"
                    "{ name = \"b\"; unit_id = 2; coils = ( { address = 0; } ); } );",
                    rules, more);
}

static bool is_last_shadowed(const char *rules, const char *more)
{
    MAP map = ruled_by(rules, more);

    return access_is_shadowed(&map->access, map->access.n_rules - 1);
}

static void a_rule_for_some_listeners_shadows_only_those(void **state)
{
    assert_true(is_last_shadowed("{ listeners = [\"x\", \"y\"]; allow = \"none\"; },"
                                 "{ listeners = \"x\"; allow = \"read\"; }",
                                 LISTENERS));
    assert_false(is_last_shadowed("{ listeners = \"y\"; allow = \"none\"; },"
                                  "{ listeners = \"x\"; allow = \"read\"; }",
                                  LISTENERS));
    assert_false(is_last_shadowed("{ listeners = \"x\"; allow = \"none\"; }, { allow = \"read\"; }",
                                  LISTENERS));
}

static void no_address_shadows_a_serial_line(void **state)
{
    const char *after_all_addresses =
        "{ from = [\"0.0.0.0/0\", \"::/0\"]; allow = \"none\"; }, { allow = \"read\"; }";

    assert_true(is_last_shadowed(after_all_addresses, ""));
    assert_false(is_last_shadowed(after_all_addresses, SERIAL_LINE));
    assert_true(is_last_shadowed("{ allow = \"none\"; }, { allow = \"read\"; }", SERIAL_LINE));
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_rule_for_some_listeners_shadows_only_those),
        cmocka_unit_test(no_address_shadows_a_serial_line),
    };

    return RUN_TESTS(tests, argc, argv);
}

/* Which clients the rules let in. */
#include "support.h"

static bool admits_some_role(const char *rules)
{
    MAP map = map_with("access = ( %s ); devices = ("
                       "{ name = \"a\"; coils = ( { address = 0; } ); },"
                       "{ name = \"b\"; unit_id = 2; coils = ( { address = 0; } ); } );",
                       rules);
    struct endpoint address;

    endpoint_from_address(&address, "10.0.0.1", 1);
    return access_admits_some_role(&map->access, (struct credentials){ &address, -1 });
}

static void a_handshake_is_only_worth_it_if_some_role_would_get_in(void **state)
{
    assert_false(admits_some_role("{ from = \"10.0.0.2\"; allow = \"write\"; }"));
    assert_false(admits_some_role("{ allow = \"none\"; }, { role = \"R\"; allow = \"read\"; }"));
    assert_false(admits_some_role(
        "{ devices = \"a\"; allow = \"none\"; }, { devices = \"a\"; allow = \"read\"; }"));
    assert_true(admits_some_role("{ role = \"R\"; allow = \"none\"; }, { allow = \"read\"; }"));
    assert_true(admits_some_role("{ devices = \"a\"; allow = \"none\"; }, { allow = \"read\"; }"));
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_handshake_is_only_worth_it_if_some_role_would_get_in),
    };

    return RUN_TESTS(tests, argc, argv);
}

/* What a point takes from the one that it replaces. */
#include "reload_fixture.h"

#define FED(keys) "max_age = 9; mqtt = { " keys " };"

static bool stays_fresh(const char *old_keys, enum origin_kind origin, const char *new_keys)
{
    RELOAD reload = reload_of(old_keys, origin, new_keys);

    migrate(&reload);
    return point_state(reload.next)->ages[0].fresh;
}

static void a_value_is_fresh_only_if_its_age_is_known(void **state)
{
    assert_true(stays_fresh("", ORIGIN_LOCAL, "max_age = 9;"));
    assert_false(stays_fresh("", ORIGIN_RESTORED, "max_age = 9;"));
    assert_true(stays_fresh("max_age = 9;", ORIGIN_MQTT, FED("topic = \"t\";")));
    assert_false(stays_fresh(FED("topic = \"t\";"), ORIGIN_MQTT, "max_age = 9;"));
    assert_true(stays_fresh(FED("topic = \"t\";"), ORIGIN_COMMAND, "max_age = 9;"));
    assert_false(stays_fresh(FED("topic = \"t\"; pointer = \"/a\";"), ORIGIN_MQTT,
                             FED("topic = \"t\"; pointer = \"/b\";")));
}

static void a_restored_value_keeps_the_source_that_the_disk_gives(void **state)
{
    const char *keys = "retain = true; mqtt = { topic = \"t\"; };";
    RELOAD reload = reload_of(keys, ORIGIN_RESTORED, keys);

    note_restored(&reload);
    point_state(reload.next)->from_source = FROM_SOURCE_ALL;
    migrate(&reload);
    assert_int_equal(point_state(reload.next)->from_source, FROM_SOURCE_ALL);
}

static void a_number_keeps_its_value_in_another_order_but_text_makes_none(void **state)
{
    RELOAD swapped = reload_of("", ORIGIN_LOCAL, "order = \"BADC\";");
    RELOAD text = reload_of("type = \"string\"; length = 1;", ORIGIN_LOCAL, "value = 3;");

    migrate(&swapped);
    migrate(&text);
    assert_answer(swapped.new_map, "03 00 00 00 01", "03 02 07 00");
    assert_answer(text.new_map, "03 00 00 00 01", "03 02 00 03");
    assert_int_equal(text.migration.reset.count, 1);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_value_is_fresh_only_if_its_age_is_known),
        cmocka_unit_test(a_restored_value_keeps_the_source_that_the_disk_gives),
        cmocka_unit_test(a_number_keeps_its_value_in_another_order_but_text_makes_none),
    };

    return RUN_TESTS(tests, argc, argv);
}

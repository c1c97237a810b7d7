/* What must be stored after a reload. */
#include "reload_fixture.h"

static void a_live_value_is_stored_unless_the_disk_has_just_that(void **state)
{
    static const struct {
        const char *old_keys;
        enum storage before;
        enum storage after;
    } cases[] = { { "retain = true;", STORAGE_CLEAN, STORAGE_CLEAN },
                  { "retain = true;", STORAGE_SAVE, STORAGE_SAVE },
                  { "", STORAGE_CLEAN, STORAGE_SAVE } };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        RELOAD reload = reload_of(cases[i].old_keys, ORIGIN_LOCAL, "retain = true;");

        if (cases[i].before != STORAGE_CLEAN)
            stored_points_mark(&reload.old_stored, reload.old, cases[i].before);
        note_restored(&reload);
        migrate(&reload);
        assert_int_equal(reload.next_stored.all[0].storage, cases[i].after);
    }
}

static void a_renamed_point_remembers_what_the_disk_calls_it(void **state)
{
    const char *renamed = "name = \"b\"; retain = true;";
    RELOAD stored = reload_of("name = \"a\"; retain = true;", ORIGIN_LOCAL, renamed);
    RELOAD found = reload_of("name = \"a\"; retain = true;", ORIGIN_LOCAL, renamed);
    RELOAD unstored = reload_of("name = \"a\";", ORIGIN_LOCAL, renamed);

    found.next_stored.all[0].former_key = strdup("older");
    migrate(&stored);
    migrate(&found);
    migrate(&unstored);
    assert_string_equal(stored.next_stored.all[0].former_key, "a");
    assert_string_equal(found.next_stored.all[0].former_key, "older");
    assert_null(unstored.next_stored.all[0].former_key);
}

static void a_value_that_only_the_disk_had_is_reported(void **state)
{
    RELOAD reload = reload_of("name = \"a\";", ORIGIN_RESET, "name = \"a\"; retain = true;");

    note_restored(&reload);
    migrate(&reload);
    assert_string_equal(notes_next(&reload.migration.restored, NULL),
                        "unit1.a takes the value that it once stored");
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_live_value_is_stored_unless_the_disk_has_just_that),
        cmocka_unit_test(a_renamed_point_remembers_what_the_disk_calls_it),
        cmocka_unit_test(a_value_that_only_the_disk_had_is_reported),
    };

    return RUN_TESTS(tests, argc, argv);
}

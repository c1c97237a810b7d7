/* What a point takes from the one that it replaces, and what the disk must then be told. */
#include "map/convert.h"
#include "map/migration.h"
#include "state/stored_points.h"
#include "support.h"

#define FED(keys) "max_age = 9; mqtt = { " keys " };"

/* A point of an old map that has been given the value 7, and its successor. */
struct reload {
    struct map *old_map;
    struct map *new_map;
    struct point *old;
    struct point *next;
    struct stored_points old_stored;
    struct stored_points next_stored;
    struct migration migration;
};

static void reload_clear(struct reload *reload)
{
    migration_clear(&reload->migration);
    stored_points_clear(&reload->old_stored);
    stored_points_clear(&reload->next_stored);
    map_free(reload->old_map);
    map_free(reload->new_map);
}

#define RELOAD CLEANUP(reload_clear) struct reload

static struct map *one_point(const char *keys)
{
    return map_with("mqtt = { host = \"broker\"; };"
                    "devices = ( { holding_registers = ( { address = 0; %s } ); } );",
                    keys);
}

static struct reload reload_of(const char *old_keys, enum origin_kind origin, const char *new_keys)
{
    struct reload reload = { one_point(old_keys), one_point(new_keys) };

    reload.old = map_next_point(reload.old_map, &(struct map_cursor){ 0 });
    reload.next = map_next_point(reload.new_map, &(struct map_cursor){ 0 });
    assert_int_equal(stored_points_init(&reload.old_stored, reload.old_map), 0);
    assert_int_equal(stored_points_init(&reload.next_stored, reload.new_map), 0);

    struct write write = write_of_element(reload.old, 0, (uint8_t[]){ 0, 7, 0, 0 });
    write_apply(reload.old_map, &write, &(struct origin){ .time = fake_now, .kind = origin });
    return reload;
}

static void note_restored(struct reload *reload)
{
    point_state(reload->next)->last_write.kind = ORIGIN_RESTORED;
    reload->next_stored.all[0].is_restored = true;
}

static void migrate(struct reload *reload)
{
    assert_int_equal(migration_match(&reload->migration, reload->new_map,
                                     &(const struct point *){ reload->old }, 1),
                     0);
    migration_apply(&reload->migration, reload->new_map, fake_now);
    stored_points_migrate(&reload->next_stored, &reload->old_stored, &reload->migration);
}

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

static void a_point_with_no_name_is_known_by_its_first_cell_and_its_bit(void **state)
{
    MAP map = device_with(
        "holding_registers = ( { address = 0; count = 2; }, { address = 2; bit = 3; } );");
    const struct table *table = &map->devices[0]->tables[TABLE_HOLDING_REGISTERS];

    assert_ptr_equal(table_find_point(table, 2, 3), &table->points[1]);
    assert_null(table_find_point(table, 2, 4));
    assert_null(table_find_point(table, 1, NO_BIT));
}

#define assert_invalid_with(valid, field, value)                                                   \
    do {                                                                                           \
        struct point invalid = valid;                                                              \
        invalid.field = value;                                                                     \
        assert_false(point_shape_is_valid(&invalid));                                              \
    } while (0)

static void a_stored_shape_is_not_trusted(void **state)
{
    struct point number = { .table = TABLE_HOLDING_REGISTERS,
                            .width = 1,
                            .count = 2,
                            .bit = NO_BIT,
                            .scaling = { .scale = 1 } };
    struct point text = number;
    struct point flag = number;

    text.type = TYPE_STRING;
    flag.type = TYPE_BOOL;
    flag.bit = 0;
    assert_true(point_shape_is_valid(&number) && point_shape_is_valid(&text) &&
                point_shape_is_valid(&flag));

    assert_invalid_with(number, type, (enum type)(TYPE_BOOL + 1));
    assert_invalid_with(number, bit, 0);
    assert_invalid_with(number, count, 0);
    assert_invalid_with(number, address, ADDRESS_SPACE - 1);
    assert_invalid_with(number, address, ADDRESS_SPACE);
    assert_invalid_with(number, scaling.scale, 0);
    assert_invalid_with(number, scaling.scale, NAN);
    assert_invalid_with(number, scaling.offset, INFINITY);
    assert_invalid_with(text, width, 0);
    assert_invalid_with(text, width, STRING_REGISTERS_MAX + 1);
    assert_invalid_with(flag, width, 2);
    assert_invalid_with(flag, bit, NO_BIT);
    assert_invalid_with(flag, bit, REGISTER_BITS);
    assert_invalid_with(flag, table, TABLE_COILS);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_value_is_fresh_only_if_its_age_is_known),
        cmocka_unit_test(a_live_value_is_stored_unless_the_disk_has_just_that),
        cmocka_unit_test(a_renamed_point_remembers_what_the_disk_calls_it),
        cmocka_unit_test(a_value_that_only_the_disk_had_is_reported),
        cmocka_unit_test(a_restored_value_keeps_the_source_that_the_disk_gives),
        cmocka_unit_test(a_number_keeps_its_value_in_another_order_but_text_makes_none),
        cmocka_unit_test(a_point_with_no_name_is_known_by_its_first_cell_and_its_bit),
        cmocka_unit_test(a_stored_shape_is_not_trusted),
    };

    return RUN_TESTS(tests, argc, argv);
}

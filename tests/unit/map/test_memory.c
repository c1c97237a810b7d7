/* Each allocation fails in its turn, and what needed it is then done whole or not at all. */
#include "map/migration.h"
#include "map/write/batch.h"
#include "support.h"

#include <errno.h>

static void a_map_is_loaded_whole_or_not_at_all(void **state)
{
    size_t n_refused = 0;

    for (size_t number = 1, done = false; !done; number++) {
        CLEANUP(problems_clear) struct problems problems = { 0 };

        fail_allocation(number);
        MAP map = try_map("mqtt = { host = \"broker\"; }; devices = ( { holding_registers = ("
                          "{ address = 0; name = \"n\"; max_age = 1; fallback = 7; },"
                          "{ address = 1; value = 8; mqtt = { topic = \"t\"; }; },"
                          "{ address = 1; alone = true; value = 9; states = ( (9, \"nine\") ); },"
                          "{ address = 2; generate = { kind = \"counter\"; }; } ); } );",
                          &problems);
        done = fail_allocation(0);

        n_refused += !map;
        assert_true(map || (!done && problems.out_of_memory));
        if (map) {
            assert_answer(map, "03 00 00 00 02", "03 04 00 07 00 08");
            assert_answer(map, "03 00 01 00 01", "03 02 00 09");
            assert_non_null(target_named(map, "unit1:holding:1:alone").point->states);
            assert_int_equal(map->sources.n_fed + map->sources.n_generated, 2);
        }
    }
    assert_true(n_refused > 10);
}

static void a_batch_that_cannot_stage_says_so(void **state)
{
    MAP map = device_with("holding_registers = ( { address = 0; name = \"n\"; } );");
    size_t number = 1;

    for (bool done = false; !done; number++) {
        BATCH(batch);

        fail_allocation(number);
        const uint8_t *cells = batch_stage(&batch, target_named(map, "n"));
        done = fail_allocation(0);
        assert_int_equal(cells != NULL, done);
        assert_int_equal(batch.slots.length > 0, done);
    }
    assert_true(number > 5);
}

static void a_commit_queue_that_cannot_hold_a_write_knows_it(void **state)
{
    size_t number = 1;

    for (bool done = false; !done; number++) {
        MAP map =
            device_with("holding_registers = ( { address = 0; name = \"n\"; retain = true; } );");
        COMMIT_QUEUE(commit_queue);
        struct write write = write_of_element(target_named(map, "n").point, 0, (uint8_t[]){ 0, 7 });

        fail_allocation(number);
        commit_queue_write(&commit_queue, &write, &(struct origin){ .kind = ORIGIN_LOCAL });
        done = fail_allocation(0);
        assert_int_equal(commit_queue.out_of_memory, !done);

        commit_queue_undo(&commit_queue);
        commit_queue_finish(&commit_queue, map, done, fake_now);
        assert_answer(map, "03 00 00 00 01", done ? "03 02 00 07" : "03 02 00 00");
    }
    assert_true(number > 3);
}

static void points_are_all_matched_or_the_reload_fails(void **state)
{
    MAP old = device_with("coils = ( { address = 0; } );");
    const struct point *point = old->devices[0]->tables[TABLE_COILS].points;

    for (size_t number = 1; number <= 3; number++) {
        MAP next = device_with("coils = ( { address = 0; } );");
        CLEANUP(migration_clear) struct migration migration = { 0 };

        fail_allocation(number);
        assert_int_equal(migration_match(&migration, next, &point, 1), -ENOMEM);
    }
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_map_is_loaded_whole_or_not_at_all),
        cmocka_unit_test(a_batch_that_cannot_stage_says_so),
        cmocka_unit_test(a_commit_queue_that_cannot_hold_a_write_knows_it),
        cmocka_unit_test(points_are_all_matched_or_the_reload_fails),
    };

    return RUN_TESTS(tests, argc, argv);
}

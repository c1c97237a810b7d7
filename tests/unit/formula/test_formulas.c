/* How much work a change causes. What formulas give is tested on the daemon. */
#include "formula/formulas.h"
#include "map/write/expiry.h"
#include "map/write/write.h"
#include "support.h"

#define DIAMOND                                                                                    \
    "holding_registers = ( { address = 0; name = \"total\"; formula = \"left + right\"; },"        \
    "{ address = 1; name = \"left\"; formula = \"in[0] + 1\"; },"                                  \
    "{ address = 2; name = \"right\"; formula = \"in[0] + in[1]\"; },"                             \
    "{ address = 3; name = \"apart\"; formula = \"in[2]\"; },"                                     \
    "{ address = 4; name = \"in\"; count = 3; } );"

#define EVERY_KIND                                                                                 \
    "holding_registers = ( { address = 0; name = \"a\"; max_age = 5; },"                           \
    "{ address = 1; formula = \"average(a, 2) + sum(list)\"; fallback = 9; },"                     \
    "{ address = 2; integrate = \"a\"; },"                                                         \
    "{ address = 3; name = \"list\"; count = 2; valid_while = \"a\"; fallback = 1; } );"

struct counter {
    struct map_observer observer;
    size_t n_results;
};

static void count_result(struct map_observer *observer, const struct applied_write *applied)
{
    CONTAINER_OF(observer, struct counter, observer)->n_results +=
        applied->origin->kind == ORIGIN_FORMULA;
}

static void each_dependent_is_written_once_after_its_inputs(void **state)
{
    MAP map = device_with(DIAMOND);
    struct counter counter = { .observer.on_write = count_result };

    map_expire(map, fake_now);
    LIST_INSERT_HEAD(&map->observers, &counter.observer, link);
    assert_answer(map, "10 00 04 00 02 04 00 0A 00 14", "10 00 04 00 02");
    LIST_REMOVE(&counter.observer, link);

    assert_int_equal(counter.n_results, 3);
    assert_answer(map, "03 00 00 00 03", "03 06 00 29 00 0B 00 1E");
}

/* A result that is spoilt behind the map's back stays so until its formula is evaluated again. */
static void only_what_depends_on_a_change_is_evaluated(void **state)
{
    MAP map = device_with(DIAMOND);

    map_expire(map, fake_now);
    target_named(map, "left").point->cells[1] = 0x50;
    target_named(map, "apart").point->cells[1] = 0x70;

    assert_answer(map, "06 00 05 00 02", "06 00 05 00 02");
    assert_answer(map, "03 00 00 00 04", "03 08 00 52 00 50 00 02 00 70");
    assert_answer(map, "06 00 06 00 03", "06 00 06 00 03");
    assert_answer(map, "03 00 00 00 04", "03 08 00 52 00 50 00 02 00 03");
}

static void nothing_is_allocated_after_the_load(void **state)
{
    MAP map = device_with(EVERY_KIND);
    uint8_t reply[PDU_SIZE_MAX];

    fail_allocation(1);
    send_pdu(map, (uint8_t[]){ 6, 0, 0, 0, 4 }, 5, reply, NULL);
    fake_now += 3 * USEC_PER_SECOND;
    send_pdu(map, (uint8_t[]){ 3, 0, 1, 0, 2 }, 5, reply, NULL);
    fake_now += 3 * USEC_PER_SECOND;
    map_expire(map, fake_now);
    assert_true(fail_allocation(0));

    assert_memory_equal(reply, ((uint8_t[]){ 3, 4, 0, 6, 0, 12 }), 6);
    assert_answer(map, "03 00 01 00 02", "03 04 00 09 00 14");
}

static void formulas_are_loaded_whole_or_not_at_all(void **state)
{
    size_t n_refused = 0;

    for (size_t number = 1, done = false; !done; number++) {
        CLEANUP(problems_clear) struct problems problems = { 0 };

        fail_allocation(number);
        MAP map = try_map("devices = ( { " EVERY_KIND " } );", &problems);
        done = fail_allocation(0);

        n_refused += !map;
        assert_true(map || (!done && problems.out_of_memory));
        if (map) {
            assert_answer(map, "06 00 00 00 04", "06 00 00 00 04");
            fake_now += USEC_PER_SECOND;
            assert_answer(map, "03 00 01 00 02", "03 04 00 06 00 04");
        }
    }
    assert_true(n_refused > 30);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_dependent_is_written_once_after_its_inputs),
        cmocka_unit_test(only_what_depends_on_a_change_is_evaluated),
        cmocka_unit_test(nothing_is_allocated_after_the_load),
        cmocka_unit_test(formulas_are_loaded_whole_or_not_at_all),
    };

    return RUN_TESTS(tests, argc, argv);
}

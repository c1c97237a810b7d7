/* Which reads a round makes, and what it learns from those that are refused. */
#include "support.h"
#include "upstream/poll_plan.h"
#include "util/bytes.h"

#define EIGHT "holding_registers = ( { address = 0; count = 8; } );"
#define FIXTURE CLEANUP(fixture_clear) struct fixture

struct fixture {
    struct map *map;
    struct poll_item *items;
    size_t n_items;
    struct poll_plan plan; /* of the shortest period */

    /* The remote device. Each register holds its address. */
    struct range refused;
    uint32_t longest; /* 0 for no limit */

    /* Of the last round. */
    size_t n_set_apart;
    struct range too_long;
};

static void fixture_clear(struct fixture *fixture)
{
    poll_plan_clear(&fixture->plan);
    free(fixture->items);
    map_freep(&fixture->map);
}

static struct fixture polling(const char *poll_keys, const char *tables)
{
    struct fixture fixture = { .map = polled_device_with(poll_keys, tables) };
    const struct device *device = fixture.map->devices[0];
    size_t count = 0;

    fixture.items = poll_items_of(device, &fixture.n_items);
    while (count < fixture.n_items && fixture.items[count].period == fixture.items[0].period)
        count++;
    assert_true(poll_plan_init(&fixture.plan, fixture.items, count, device->remote->max_read));
    return fixture;
}

static void answer(struct fixture *fixture)
{
    struct range request = poll_plan_request(&fixture->plan);
    uint8_t data[PDU_SIZE_MAX] = { 0 };

    if (range_intersection(request, fixture->refused).count > 0 ||
        (fixture->longest > 0 && request.count > fixture->longest)) {
        fixture->n_set_apart += poll_plan_take_refusal(&fixture->plan) != NULL;
        return;
    }
    for (size_t i = 0; i < request.count && i < READ_REGISTERS_MAX; i++)
        be16_write(data + i * REGISTER_SIZE, (uint16_t)(request.start + i));
    poll_plan_take_data(&fixture->plan, data, fake_now);
}

/* Returns its requests, as "START+COUNT ...". */
static struct phrase run_round(struct fixture *fixture)
{
    struct phrase requests = { "" };

    fixture->n_set_apart = 0;
    for (poll_plan_start_round(&fixture->plan); fixture->plan.read.count > 0; answer(fixture)) {
        struct range request = poll_plan_request(&fixture->plan);

        phrase_append(&requests, "%s%u+%u", requests.text[0] ? " " : "", request.start,
                      request.count);
    }
    fixture->too_long = poll_plan_end_round(&fixture->plan, &(enum table_kind){ 0 });
    return requests;
}

static struct phrase reads_of(const char *poll_keys, const char *tables)
{
    FIXTURE fixture = polling(poll_keys, tables);
    struct phrase requests = run_round(&fixture);
    size_t count = 0;

    for (const char *c = requests.text; *c != '\0'; c++)
        count += *c == '+';
    assert_int_equal(poll_plan_count_reads(&fixture.plan), count);
    return requests;
}

static bool has_cells(const struct fixture *fixture, const char *hex)
{
    uint8_t cells[PDU_SIZE_MAX];

    return memcmp(fixture->plan.cells, cells, bytes_from_hex(cells, hex)) == 0;
}

static void a_read_spans_no_hole_wider_than_max_gap(void **state)
{
    static const char tables[] =
        "holding_registers = ( { address = 0; }, { address = 1; }, { address = 4; },"
        "{ address = 8; }, { address = 65535; } );";

    assert_string_equal(reads_of("", tables).text, "0+2 4+1 8+1 65535+1");
    assert_string_equal(reads_of("max_gap = 2;", tables).text, "0+5 8+1 65535+1");
    assert_string_equal(reads_of("max_gap = 3;", tables).text, "0+9 65535+1");
}

static void no_number_is_split(void **state)
{
    static const char tables[] =
        "input_registers = ( { address = 0; type = \"float32\"; count = 70; } );";

    assert_string_equal(reads_of("", tables).text, "0+124 124+16");
    assert_string_equal(reads_of("max_read = 51;", tables).text, "0+50 50+50 100+40");
}

static void each_table_has_its_own_reads_and_bits_go_sixteen_to_a_register(void **state)
{
    assert_string_equal(reads_of("", "coils = ( { address = 0; count = 2001; } );"
                                     "discrete_inputs = ( { address = 2001; } );"
                                     "input_registers = ( { address = 5; } );"
                                     "holding_registers = ( { address = 6; } );"
                                     "variables = ( { name = \"local\"; } );")
                            .text,
                        "0+2000 2000+1 2001+1 5+1 6+1");
    assert_string_equal(reads_of("max_read = 1;", "coils = ( { address = 0; count = 17; } );").text,
                        "0+16 16+1");
}

static void a_point_with_alone_is_read_by_itself(void **state)
{
    assert_string_equal(reads_of("", "holding_registers = ( { address = 0; count = 4; },"
                                     "{ address = 1; name = \"a\"; alone = true; },"
                                     "{ address = 2; name = \"b\"; alone = true; } );")
                            .text,
                        "0+4 1+1 2+1");
}

static void only_a_string_that_fits_no_read_comes_in_parts(void **state)
{
    FIXTURE fixture = polling(
        "max_read = 3;", "holding_registers = ( { address = 0; },"
                         "{ address = 1; type = \"string\"; length = 3; },"
                         "{ address = 4; type = \"string\"; length = 4; }, { address = 8; } );");

    assert_string_equal(run_round(&fixture).text, "0+1 1+3 4+3 7+1 8+1");
    assert_int_equal(poll_plan_count_reads(&fixture.plan), 5);
    assert_true(has_cells(&fixture, "00 00 00 01 00 02 00 03 00 04 00 05 00 06 00 07 00 08"));
}

static void a_read_may_span_the_points_of_another_period(void **state)
{
    FIXTURE fixture =
        polling("", "holding_registers = ( { address = 0; }, { address = 1; poll_period = 60; },"
                    "{ address = 2; type = \"bool\"; bit = 0; poll_period = 60; },"
                    "{ address = 2; type = \"bool\"; bit = 1; } );");

    assert_int_equal(fixture.n_items, 3);
    assert_string_equal(run_round(&fixture).text, "0+3");
    assert_true(has_cells(&fixture, "00 00 00 02"));
}

static void a_refused_point_is_found_and_set_apart(void **state)
{
    FIXTURE fixture = polling("", EIGHT);

    fixture.refused = (struct range){ 5, 1 };
    assert_string_equal(run_round(&fixture).text, "0+8 0+4 4+4 4+2 4+1 5+1 6+2");
    assert_int_equal(fixture.n_set_apart, 1);
    assert_int_equal(fixture.too_long.count, 0);
    for (size_t i = 0; i < fixture.n_items; i++)
        assert_int_equal(fixture.items[i].result, i == 5 ? POLL_REFUSED : POLL_READ);

    assert_string_equal(run_round(&fixture).text, "0+5 5+1 6+2");
    assert_int_equal(fixture.n_set_apart, 0);
    assert_string_equal(run_round(&fixture).text, "0+5 6+2");
    assert_int_equal(fixture.items[5].result, POLL_SKIPPED);
    assert_int_equal(fixture.plan.n_set_apart, 1);
    assert_int_equal(poll_plan_count_reads(&fixture.plan), 2);
}

/* An "x" for each round that tries the point, and else a dot. */
static struct phrase tries_with(const char *poll_keys)
{
    FIXTURE fixture = polling(poll_keys, "holding_registers = ( { address = 0; } );");
    struct phrase tries = { "" };

    fixture.refused = (struct range){ 0, 1 };
    for (int round = 0; round < 36; round++)
        phrase_append(&tries, "%s", run_round(&fixture).text[0] ? "x" : ".");
    return tries;
}

static void it_is_tried_ever_more_seldom_but_at_least_each_minute(void **state)
{
    assert_string_equal(tries_with("period = 1;").text, "xx.x...x.......x.........x.........x");
    assert_string_equal(tries_with("period = 20;").text, "xx.x..x..x..x..x..x..x..x..x..x..x..");
    assert_null(strchr(tries_with("period = 90;").text, '.'));
}

static void a_point_that_is_given_again_rejoins_its_neighbours(void **state)
{
    FIXTURE fixture = polling("", EIGHT);

    fixture.refused = (struct range){ 0, 8 };
    run_round(&fixture);
    assert_int_equal(fixture.n_set_apart, 8);
    fixture.refused.count = 0;
    run_round(&fixture);
    assert_int_equal(fixture.plan.n_set_apart, 0);
    assert_string_equal(run_round(&fixture).text, "0+8");
}

static void a_read_that_is_too_long_stays_in_parts(void **state)
{
    FIXTURE fixture = polling("", EIGHT);

    fixture.longest = 5;
    assert_string_equal(run_round(&fixture).text, "0+8 0+4 4+4");
    assert_int_equal(fixture.too_long.count, 8);
    assert_string_equal(run_round(&fixture).text, "0+4 4+4");
    assert_int_equal(fixture.too_long.count, 0);
}

static void a_passing_refusal_does_not_part_a_read_for_ever(void **state)
{
    FIXTURE fixture = polling("period = 5;", EIGHT);

    for (int time = 0; time < 2; time++) {
        int n_rounds = 0;

        fixture.longest = 5;
        run_round(&fixture);
        fixture.longest = 0;
        while (n_rounds < 1000 && strcmp(run_round(&fixture).text, "0+4 4+4") == 0)
            n_rounds++;
        assert_int_equal(n_rounds, 120);
    }
}

static void a_failed_read_teaches_nothing(void **state)
{
    FIXTURE fixture = polling("", EIGHT);

    poll_plan_start_round(&fixture.plan);
    assert_null(poll_plan_take_refusal(&fixture.plan));
    answer(&fixture);
    poll_plan_take_failure(&fixture.plan);
    assert_int_equal(fixture.plan.read.count, 0);
    assert_int_equal(fixture.items[3].result, POLL_READ);
    assert_int_equal(fixture.items[4].result, POLL_FAILED);
    assert_int_equal(poll_plan_end_round(&fixture.plan, &(enum table_kind){ 0 }).count, 0);
    assert_string_equal(run_round(&fixture).text, "0+8");
}

static void a_write_is_put_into_what_the_round_has_read(void **state)
{
    FIXTURE fixture =
        polling("max_read = 2;", "input_registers = ( { address = 1; } );"
                                 "holding_registers = ( { address = 0; count = 2; },"
                                 "{ address = 2; type = \"string\"; length = 3; } );");
    const struct table *table = &fixture.map->devices[0]->tables[TABLE_HOLDING_REGISTERS];

    poll_plan_start_round(&fixture.plan);
    for (int i = 0; i < 3; i++)
        answer(&fixture);
    poll_plan_note_write(&fixture.plan, table, (struct range){ 1, 2 },
                         (uint8_t[]){ 0xAA, 0xAA, 0xBB, 0xBB }, UINT16_MAX);
    poll_plan_note_write(&fixture.plan, table, (struct range){ 3, 1 }, (uint8_t[]){ 0xCC, 0xCC },
                         0xFF00);
    answer(&fixture);
    assert_true(has_cells(&fixture, "00 01  00 00 AA AA  BB BB CC 03 00 04"));
}

static void whatever_a_device_refuses_the_rest_is_read_and_the_plan_settles(void **state)
{
    uint64_t seed = 1;

    for (int i = 0; i < 100; i++) {
        FIXTURE fixture = polling(
            phrase_format("max_read = %u; max_gap = 3;", 2 + random_below(&seed, 40)).text,
            "holding_registers = ( { address = 0; count = 9; },"
            "{ address = 11; type = \"int32\"; count = 7; }, { address = 28; count = 5; } );");

        fixture.refused = (struct range){ random_below(&seed, 33), random_below(&seed, 4) };
        fixture.longest = 2 + random_below(&seed, 40);
        for (int round = 0; round < 4; round++) {
            run_round(&fixture);
            for (size_t k = 0; k < fixture.n_items; k++) {
                const struct poll_item *item = &fixture.items[k];
                bool is_read = item->result == POLL_READ;

                assert_int_equal(is_read,
                                 range_intersection(item->range, fixture.refused).count == 0);
                if (is_read)
                    assert_int_equal(be16_read(fixture.plan.cells + item->offset),
                                     item->range.start);
            }
            assert_true(round < 3 || fixture.too_long.count == 0);
        }
    }
}

static void a_lack_of_memory_is_reported(void **state)
{
    MAP map = polled_device_with("", "holding_registers = ( { address = 0; count = 300; },"
                                     "{ address = 300; type = \"bool\"; bit = 0; },"
                                     "{ address = 300; type = \"bool\"; bit = 1; } );");
    bool has_failed = true;

    for (size_t number = 1; has_failed; number++) {
        CLEANUP(poll_plan_clear) struct poll_plan plan = { 0 };
        size_t count;

        fail_allocation(number);
        CLEANUP(freep) struct poll_item *items = poll_items_of(map->devices[0], &count);
        has_failed = !items || !poll_plan_init(&plan, items, count, READ_REGISTERS_MAX);
        assert_int_equal(fail_allocation(0), !has_failed);
    }
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_read_spans_no_hole_wider_than_max_gap),
        cmocka_unit_test(no_number_is_split),
        cmocka_unit_test(each_table_has_its_own_reads_and_bits_go_sixteen_to_a_register),
        cmocka_unit_test(a_point_with_alone_is_read_by_itself),
        cmocka_unit_test(only_a_string_that_fits_no_read_comes_in_parts),
        cmocka_unit_test(a_read_may_span_the_points_of_another_period),
        cmocka_unit_test(a_refused_point_is_found_and_set_apart),
        cmocka_unit_test(it_is_tried_ever_more_seldom_but_at_least_each_minute),
        cmocka_unit_test(a_point_that_is_given_again_rejoins_its_neighbours),
        cmocka_unit_test(a_read_that_is_too_long_stays_in_parts),
        cmocka_unit_test(a_passing_refusal_does_not_part_a_read_for_ever),
        cmocka_unit_test(a_failed_read_teaches_nothing),
        cmocka_unit_test(a_write_is_put_into_what_the_round_has_read),
        cmocka_unit_test(whatever_a_device_refuses_the_rest_is_read_and_the_plan_settles),
        cmocka_unit_test(a_lack_of_memory_is_reported),
    };

    return RUN_TESTS(tests, argc, argv);
}

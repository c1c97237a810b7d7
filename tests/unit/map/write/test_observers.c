/* What observers hear of writes, and local batches. */
#include "map/write/batch.h"
#include "map/write/expiry.h"
#include "support.h"

static struct phrase heard;
static size_t n_changes;

static void on_change(void *context, const struct change *change)
{
    const struct point *type = target_type(change->first);
    struct target target = change->first;

    n_changes++;
    for (size_t i = 0; i < change->count; i++, target.index++) {
        size_t offset = i * point_element_size(type);
        phrase_append(&heard, "%s %s>%s ", target_format(target).text + strlen("unit1"),
                      point_format(type, change->before + offset).text,
                      point_format(type, change->after + offset).text);
    }
}

static void count_change(void *context, const struct change *change)
{
    struct change_counts *counts = context;

    counts->n_changes++;
    counts->n_altering += change_first_altered(change) < change->count;
    counts->n_values += change->count;
}

/* Every write of every test here also checks the quick count against the changes themselves. */
static void on_write(struct map_observer *observer, const struct applied_write *applied)
{
    struct change_counts counts = { 0 };

    applied_write_visit(applied, on_change, NULL);
    applied_write_visit(applied, count_change, &counts);
    assert_memory_equal(&applied->counts, &counts, sizeof(counts));
}

static struct map *observed(const char *points)
{
    static struct map_observer observer = { .on_write = on_write };
    struct map *map = device_with("holding_registers = ( %s );", points);

    LIST_INSERT_HEAD(&map->observers, &observer, link);
    heard = (struct phrase){ "" };
    n_changes = 0;
    return map;
}

static void a_write_is_told_by_whole_elements_or_else_by_cells(void **state)
{
    MAP map = observed("{ address = 0; name = \"a\"; type = \"uint32\"; value = [1, 0x10002]; },"
                       "{ address = 4; name = \"b\"; value = 3; }, { address = 5; type = "
                       "\"int32\"; value = -1; }");

    assert_answer(map, "10 00 01 00 05 0A 00 09 00 00 00 08 00 03 00 07", "10 00 01 00 05");
    assert_string_equal(heard.text, ".a[0] 1>9 .a[1] 65538>8 .b 3>3 :holding:5 65535>7 ");
}

static void part_of_the_longest_strings_is_told_as_the_whole(void **state)
{
    MAP map = observed("{ address = 0; name = \"s\"; type = \"string\"; length = 4096; value = "
                       "[\"a\", \"bcd\"]; }");

    assert_answer(map, "10 0F FF 00 02 04 'xx' 'yy'", "10 0F FF 00 02");
    assert_string_equal(heard.text, ".s[0] \"a\">\"a\" .s[1] \"bcd\">\"yyd\" ");
}

static void only_the_flags_that_a_write_reaches_are_told(void **state)
{
    MAP map =
        observed("{ address = 0; name = \"f\"; bit = 0; }, { address = 0; name = \"g\"; bit = 1; },"
                 "{ address = 1; bit = 0; }, { address = 1; bit = 1; }");

    assert_answer(map, "16 00 00 FF FD 00 02", "16 00 00 FF FD 00 02");
    assert_answer(map, "16 00 00 FE FF 01 00", "16 00 00 FE FF 01 00");
    assert_answer(map, "10 00 00 00 02 04 00 01 00 03", "10 00 00 00 02");
    set_locally(map, "g=1");
    assert_string_equal(heard.text, ".g false>true :holding:0 2>258 .f false>true .g true>false "
                                    ":holding:0 258>1 :holding:1 0>3 .g false>true ");
    assert_answer(map, "03 00 00 00 01", "03 02 00 03");
}

static void raw_halves_in_a_batch_are_checked_and_told_together(void **state)
{
    MAP map =
        observed("{ address = 0; name = \"n\"; type = \"uint32\"; value = 60000; max = 70000; },"
                 "{ address = 2; name = \"other\"; access = \"ro\"; }");

    assert_int_equal(set_locally(map, "other=1 unit1:holding:0=1"), WRITE_ERROR_OUTSIDE_LIMITS);
    assert_string_equal(heard.text, "");
    assert_int_equal(set_locally(map, "other=2 unit1:holding:0=1 unit1:holding:1=4"),
                     WRITE_ERROR_NONE);
    assert_string_equal(heard.text, ".other 0>2 .n 60000>65540 ");
}

static void a_batch_is_told_in_the_order_of_first_touch(void **state)
{
    MAP map = observed("{ address = 0; name = \"a\"; count = 4; },"
                       "{ address = 4; name = \"f\"; bit = 0; }, { address = 5; name = \"b\"; } );"
                       "coils = ( { address = 6; name = \"c\"; }");

    set_locally(map, "a[1]=1 a[2]=2 a[0]=3 a[1]=4 a[3]=5 f=1 b=6 c=1");
    assert_string_equal(heard.text, ".a[1] 0>4 .a[2] 0>2 .a[0] 0>3 .a[3] 0>5 .f false>true .b 0>6 "
                                    ".c false>true ");
}

static void stage_byte(struct batch *batch, struct target target, uint8_t byte)
{
    memset(batch_stage(batch, target), byte, point_element_size(target_type(target)));
}

static void neighbours_in_a_batch_are_written_in_runs(void **state)
{
    MAP map = observed("{ address = 0; name = \"a\"; count = 2500; }");
    BATCH(batch);

    for (uint32_t i = 0; i < 2500; i++)
        stage_byte(&batch, target_of_element(target_named(map, "a").point, i), (uint8_t)i);
    batch_commit(&batch, map, NULL, &(struct origin){ .kind = ORIGIN_LOCAL });

    assert_int_equal(n_changes, 3);
    assert_answer(map, "03 03 E7 00 02", "03 04 E7 E7 E8 E8");
}

static void raw_cells_in_a_batch_keep_what_is_written_between_them(void **state)
{
    MAP map = observed("{ address = 0; type = \"uint64\"; }, { address = 4; }");
    BATCH(batch);

    stage_byte(&batch, target_named(map, "unit1:holding:0"), 1);
    stage_byte(&batch, target_named(map, "unit1:holding:2"), 2);
    stage_byte(&batch, target_named(map, "unit1:holding:4"), 3);
    set_locally(map, "unit1:holding:1=7 unit1:holding:3=8");
    batch_commit(&batch, map, NULL, &(struct origin){ .kind = ORIGIN_LOCAL });

    assert_answer(map, "03 00 00 00 05", "03 0A 01 01 00 07 02 02 00 08 03 03");
}

static void a_fallback_is_told_once(void **state)
{
    MAP map = observed("{ address = 0; name = \"n\"; max_age = 1; fallback = 9; }");

    set_locally(map, "n=1");
    map_expire(map, fake_now + USEC_PER_SECOND);
    map_expire(map, fake_now + 9 * USEC_PER_SECOND);
    assert_string_equal(heard.text, ".n 9>1 .n 1>9 ");
}

static void a_read_only_flag_is_written_from_this_machine(void **state)
{
    MAP map = observed("{ address = 0; name = \"f\"; bit = 0; access = \"ro\"; }");

    set_locally(map, "f=1");
    assert_string_equal(heard.text, ".f false>true ");
}

static void random_writes_are_counted_as_their_changes_are(void **state)
{
    MAP map = observed(
        "{ address = 0; name = \"a\"; }, { address = 1; name = \"b\"; type = \"uint32\"; },"
        "{ address = 3; count = 2; }, { address = 5; name = \"c\"; count = 3; },"
        "{ address = 8; name = \"f\"; bit = 0; }, { address = 8; bit = 1; },"
        "{ address = 9; name = \"s\"; type = \"string\"; length = 3; }");
    const struct table *table = &map->devices[0]->tables[TABLE_HOLDING_REGISTERS];
    uint64_t seed = 1;

    for (int round = 0; round < 2000; round++) {
        uint32_t start = random_below(&seed, 12);
        uint8_t cells[24];
        struct write write = { .table = table,
                               .range = { start, 1 + random_below(&seed, 12 - start) },
                               .cells = cells,
                               .bits = UINT16_MAX };

        for (size_t i = 0; i < sizeof(cells); i++)
            cells[i] = random_below(&seed, 4) == 0;
        write_apply(map, &write, &(struct origin){ .kind = ORIGIN_MODBUS });
    }
    assert_true(n_changes > 2000);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(random_writes_are_counted_as_their_changes_are),
        cmocka_unit_test(a_write_is_told_by_whole_elements_or_else_by_cells),
        cmocka_unit_test(part_of_the_longest_strings_is_told_as_the_whole),
        cmocka_unit_test(only_the_flags_that_a_write_reaches_are_told),
        cmocka_unit_test(raw_halves_in_a_batch_are_checked_and_told_together),
        cmocka_unit_test(a_batch_is_told_in_the_order_of_first_touch),
        cmocka_unit_test(neighbours_in_a_batch_are_written_in_runs),
        cmocka_unit_test(raw_cells_in_a_batch_keep_what_is_written_between_them),
        cmocka_unit_test(a_fallback_is_told_once),
        cmocka_unit_test(a_read_only_flag_is_written_from_this_machine),
    };

    return RUN_TESTS(tests, argc, argv);
}

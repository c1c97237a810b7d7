/* A local write to polled points becomes one request to their device, or is refused. */
#include "map/write/batch.h"
#include "support.h"

static struct map *plant(void)
{
    return map_with(
        "upstreams = ( { name = \"u\"; host = \"127.0.0.1\"; } );"
        "devices = ( { name = \"d\"; unit_id = 1; poll = { upstream = \"u\"; unit_id = 7; };"
        "coils = ( { address = 0; name = \"relay\"; count = 2000; } );"
        "input_registers = ( { address = 1; name = \"power\"; } );"
        "variables = ( { name = \"note\"; } );"
        "holding_registers = ( { address = 0; name = \"a\"; max = 9; },"
        "{ address = 1; name = \"b\"; type = \"uint32\"; order = \"CDAB\"; },"
        "{ address = 3; name = \"run\"; type = \"bool\"; bit = 0; },"
        "{ address = 3; name = \"fault\"; type = \"bool\"; bit = 1; access = \"ro\"; },"
        "{ address = 3; name = \"mode\"; bit = 4; bits = 4; },"
        "{ address = 4; name = \"low\"; bit = 0; bits = 8; },"
        "{ address = 4; name = \"high\"; bit = 8; bits = 8; },"
        "{ address = 5; name = \"wide\"; type = \"uint64\"; },"
        "{ address = 9; name = \"bounded\"; type = \"uint32\"; max = 70000; },"
        "{ address = 100; name = \"list\"; count = 130; } ); },"
        "{ name = \"e\"; unit_id = 2; holding_registers = ( { address = 1; name = \"own\"; } ); } "
        ");");
}

/* Takes "POINT=NUMBER POINT=NUMBER ...". */
static bool is_sent_as(struct map *map, const char *pairs, const char *request)
{
    struct transaction expected = { .unit = 7 };
    struct transaction made;
    BATCH(batch);

    stage_locally(&batch, map, pairs);
    assert_int_equal(batch_commit(&batch, map, NULL, &(struct origin){ .kind = ORIGIN_LOCAL }).kind,
                     WRITE_ERROR_NEEDS_REMOTE);
    batch_make_transaction(&batch, &made);
    expected.request.size = bytes_from_hex(expected.request.bytes, request);
    return made.needs_exact_reply && transactions_ask_the_same(&made, &expected);
}

static void neighbours_go_in_one_request_whatever_their_order(void **state)
{
    MAP map = plant();

    assert_true(is_sent_as(map, "a=5", "06 00 00 00 05"));
    assert_true(is_sent_as(map, "a=5 a=6", "06 00 00 00 06"));
    assert_true(is_sent_as(map, "a=5 b=65538", "10 00 00 00 03 06 00 05 00 02 00 01"));
    assert_true(is_sent_as(map, "b=65538 a=5", "10 00 00 00 03 06 00 05 00 02 00 01"));
    assert_true(is_sent_as(map, "d:holding:7=1 d:holding:6=2", "10 00 06 00 02 04 00 02 00 01"));
    assert_true(is_sent_as(map, "relay[4]=1", "05 00 04 FF 00"));
    assert_true(is_sent_as(map, "relay[5]=1 relay[3]=1 relay[4]=0", "0F 00 03 00 03 01 05"));
    assert_false(point_is_written(target_named(map, "a").point));
}

static void flags_go_as_a_mask_write_unless_they_fill_their_register(void **state)
{
    MAP map = plant();

    assert_true(is_sent_as(map, "run=1", "16 00 03 FF FE 00 01"));
    assert_true(is_sent_as(map, "mode=5 run=0", "16 00 03 FF 0E 00 50"));
    assert_true(is_sent_as(map, "low=1 high=2", "06 00 04 02 01"));
    assert_true(is_sent_as(map, "low=1 wide=3 high=2", "10 00 04 00 05 0A 02 01 00*7 03"));
}

static void no_cell_is_filled_in_from_the_map(void **state)
{
    static const char *const changes[] = {
        "list[0]=1 list[2]=1", "d:holding:5=1 d:holding:7=1",
        "b=1 run=1",           "run=1 low=1",
        "a=1 relay[1]=1",      "a=1 note=1",
        "a=1 own=1",           "own=1 a=1",
    };
    MAP map = plant();

    for (size_t i = 0; i < ARRAY_SIZE(changes); i++)
        assert_int_equal(set_locally(map, changes[i]), WRITE_ERROR_NOT_ONE_REQUEST);
    assert_false(point_is_written(target_named(map, "own").point));
    assert_int_equal(set_locally(map, "note=1 own=1"), WRITE_ERROR_NONE);
}

static void the_map_s_checks_come_first(void **state)
{
    MAP map = plant();

    assert_int_equal(set_locally(map, "power=1"), WRITE_ERROR_READ_ONLY);
    assert_int_equal(set_locally(map, "fault=0"), WRITE_ERROR_READ_ONLY);
    assert_int_equal(set_locally(map, "d:holding:3=1"), WRITE_ERROR_READ_ONLY);
    assert_int_equal(set_locally(map, "d:holding:0=10"), WRITE_ERROR_OUTSIDE_LIMITS);
    assert_int_equal(set_locally(map, "d:holding:10=1"), WRITE_ERROR_SPLIT_NUMBER);
}

static void a_request_has_room_for_only_so_many_cells(void **state)
{
    MAP map = plant();
    CLEANUP(buffer_clear) struct buffer registers = { 0 };
    CLEANUP(buffer_clear) struct buffer coils = { 0 };

    for (int i = 0; i <= WRITE_REGISTERS_MAX; i++)
        buffer_format(&registers, " list[%d]=257", i);
    assert_int_equal(set_locally(map, registers.data + 1), WRITE_ERROR_NOT_ONE_REQUEST);
    assert_true(is_sent_as(map, strchr(registers.data + 1, ' ') + 1, "10 00 65 00 7B F6 01*246"));

    for (int i = 0; i <= WRITE_BITS_MAX; i++)
        buffer_format(&coils, " relay[%d]=1", i);
    assert_int_equal(set_locally(map, coils.data + 1), WRITE_ERROR_NOT_ONE_REQUEST);
    assert_true(is_sent_as(map, strchr(coils.data + 1, ' ') + 1, "0F 00 01 07 B0 F6 FF*246"));
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(neighbours_go_in_one_request_whatever_their_order),
        cmocka_unit_test(flags_go_as_a_mask_write_unless_they_fill_their_register),
        cmocka_unit_test(no_cell_is_filled_in_from_the_map),
        cmocka_unit_test(the_map_s_checks_come_first),
        cmocka_unit_test(a_request_has_room_for_only_so_many_cells),
    };

    return RUN_TESTS(tests, argc, argv);
}

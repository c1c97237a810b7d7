/* What a remote device is known to hold, on its way into the polled points. */
#include <stdio.h>

#include "map/staleness.h"
#include "map/write/expiry.h"
#include "map/write/mirror.h"
#include "support.h"

#define FLAG(number, keys) "{ address = 0; type = \"bool\"; bit = " #number "; " keys " }"

static struct map *polled(const char *points)
{
    CLEANUP(freep) char *tables = NULL;

    assert_true(asprintf(&tables, "holding_registers = ( %s );", points) >= 0);
    return polled_device_with("period = 1;", tables);
}

static const struct table *registers_of(const struct map *map)
{
    return &map->devices[0]->tables[TABLE_HOLDING_REGISTERS];
}

static void mirror(struct map *map, enum origin_kind origin, uint32_t start, const char *hex,
                   uint16_t bits)
{
    uint8_t cells[CELLS_SIZE_MAX];
    uint32_t count = (uint32_t)bytes_from_hex(cells, hex) / REGISTER_SIZE;
    struct write write = {
        .table = registers_of(map), .range = { start, count }, .cells = cells, .bits = bits
    };

    map_expire(map, fake_now);
    mirror_write(map, &write, &(struct origin){ .kind = origin, .time = fake_now });
    map_recompute(map, fake_now);
}

static void take_poll(struct map *map, uint32_t start, const char *hex)
{
    mirror(map, ORIGIN_POLL, start, hex, UINT16_MAX);
}

static enum stale_kind staleness_of(struct map *map, const char *name)
{
    struct target target = target_named(map, name);

    map_expire(map, fake_now);
    return stale_cause_of(target.point, target.index, fake_now).kind;
}

static void a_point_is_stale_before_its_first_poll_and_after_its_max_age(void **state)
{
    MAP map = polled("{ address = 0; name = \"a\"; max_age = 2; }");

    assert_int_equal(staleness_of(map, "a"), STALE_UNWRITTEN);
    take_poll(map, 0, "00 07");
    assert_answer(map, "03 00 00 00 01", "03 02 00 07");
    fake_now += 2 * USEC_PER_SECOND;
    assert_int_equal(staleness_of(map, "a"), STALE_TOO_OLD);
}

static void holes_are_passed_over_and_no_value_is_refused(void **state)
{
    MAP map = polled("{ address = 1; max = 5; }, { address = 2; access = \"ro\"; },"
                     "{ address = 4; type = \"int32\"; }");

    take_poll(map, 0, "00 10 00 11 00 12 00 13 00 14 00 15 00 16");
    take_poll(map, 9, "00 19");
    assert_answer(map, "03 00 01 00 02", "03 04 00 11 00 12");
    assert_answer(map, "03 00 04 00 02", "03 04 00 14 00 15");
}

static void the_invalid_number_makes_only_its_element_stale(void **state)
{
    MAP map =
        polled("{ address = 0; name = \"a\"; type = \"int16\"; count = 3; invalid = 0x8000; },"
               "{ address = 3; name = \"b\"; type = \"float32\"; invalid = \"NaN\"; }");

    take_poll(map, 0, "00 01 00 02 00 03 3F 80 00 00");
    take_poll(map, 0, "00 04 80 00 00 06 FF FF FF FF");
    assert_answer(map, "03 00 00 00 01", "03 02 00 04");
    assert_answer(map, "03 00 02 00 01", "03 02 00 06");
    assert_int_equal(staleness_of(map, "a[1]"), STALE_INVALID);
    assert_int_equal(staleness_of(map, "b"), STALE_INVALID);

    take_poll(map, 1, "80 01");
    assert_answer(map, "03 00 00 00 03", "03 06 00 04 80 01 00 06");
}

static void a_fallback_stands_in_for_an_invalid_field_beside_fresh_flags(void **state)
{
    MAP map = polled(FLAG(0, "") ", { address = 0; name = \"mode\"; bit = 4; bits = 4;"
                                 "invalid = 15; fallback = 2; }," FLAG(15, ""));

    take_poll(map, 0, "01 F1");
    assert_answer(map, "03 00 00 00 01", "03 02 01 21");
    take_poll(map, 0, "00 50");
    assert_answer(map, "03 00 00 00 01", "03 02 00 50");
    take_poll(map, 0, "80 F0");
    assert_answer(map, "03 00 00 00 01", "03 02 80 20");
    assert_int_equal(staleness_of(map, "mode"), STALE_INVALID);
}

static void a_part_of_a_number_joins_only_a_fresh_rest(void **state)
{
    MAP map = polled("{ address = 0; name = \"a\"; type = \"uint32\"; fallback = 9; },"
                     "{ address = 2; name = \"b\"; }");

    mirror(map, ORIGIN_MODBUS, 1, "00 01 00 02", UINT16_MAX);
    assert_answer(map, "03 00 00 00 03", "03 06 00 00 00 09 00 02");
    assert_int_equal(staleness_of(map, "a"), STALE_UNWRITTEN);

    take_poll(map, 0, "00 03 00 04");
    mirror(map, ORIGIN_MODBUS, 1, "00 05", UINT16_MAX);
    mirror(map, ORIGIN_MODBUS, 2, "FF FF", 0x0F00);
    assert_answer(map, "03 00 00 00 03", "03 06 00 03 00 05 0F 02");
}

static void a_part_of_a_number_is_checked_for_invalid_together_with_its_rest(void **state)
{
    MAP map = polled("{ address = 0; name = \"a\"; type = \"uint32\"; invalid = 0x7FFFFFFF; },"
                     "{ address = 2; name = \"b\"; invalid = 0xFFFF; }");

    take_poll(map, 0, "00 01 00 02 00 FF");
    mirror(map, ORIGIN_MODBUS, 1, "FF FF", UINT16_MAX);
    mirror(map, ORIGIN_MODBUS, 2, "FF FF", 0x0F00);
    assert_answer(map, "03 00 00 00 03", "03 06 00 01 FF FF 0F FF");

    mirror(map, ORIGIN_MODBUS, 0, "7F FF", UINT16_MAX);
    mirror(map, ORIGIN_MODBUS, 2, "F0 00", 0xF000);
    assert_int_equal(staleness_of(map, "a"), STALE_INVALID);
    assert_int_equal(staleness_of(map, "b"), STALE_INVALID);
}

static void a_mask_write_refreshes_only_its_flags(void **state)
{
    MAP map = polled(FLAG(0, "name = \"a\";") "," FLAG(1, "name = \"b\"; fallback = true;"));

    mirror(map, ORIGIN_LOCAL, 0, "00 01", 0x0001);
    assert_answer(map, "03 00 00 00 01", "03 02 00 03");
    assert_int_equal(staleness_of(map, "a"), STALE_NOT);
    assert_int_equal(staleness_of(map, "b"), STALE_UNWRITTEN);
}

static void a_client_s_write_leaves_a_read_only_flag_to_the_poll(void **state)
{
    MAP map = polled(FLAG(0, "") "," FLAG(1, "access = \"ro\"; fallback = true;"));

    mirror(map, ORIGIN_MODBUS, 0, "00 01", UINT16_MAX);
    assert_answer(map, "03 00 00 00 01", "03 02 00 03");
    take_poll(map, 0, "00 01");
    mirror(map, ORIGIN_MODBUS, 0, "00 02", UINT16_MAX);
    assert_answer(map, "03 00 00 00 01", "03 02 00 00");
}

static void an_expired_range_stays_stale_until_its_next_write(void **state)
{
    MAP map = polled("{ address = 0; name = \"a\"; count = 2; }, { address = 2; fallback = 9; }");

    take_poll(map, 0, "00 01 00 02 00 03");
    mirror_expire(map, registers_of(map), (struct range){ 1, 2 }, STALE_POLL_FAILED, fake_now);
    assert_int_equal(staleness_of(map, "a[0]"), STALE_NOT);
    assert_int_equal(staleness_of(map, "a[1]"), STALE_POLL_FAILED);
    assert_answer(map, "03 00 02 00 01", "03 02 00 09");

    mirror_expire(map, registers_of(map), (struct range){ 1, 1 }, STALE_POLL_REFUSED, fake_now);
    assert_int_equal(staleness_of(map, "a[1]"), STALE_POLL_REFUSED);
    take_poll(map, 1, "00 04 00 05");
    assert_answer(map, "03 00 00 00 03", "03 06 00 01 00 04 00 05");
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_point_is_stale_before_its_first_poll_and_after_its_max_age),
        cmocka_unit_test(holes_are_passed_over_and_no_value_is_refused),
        cmocka_unit_test(the_invalid_number_makes_only_its_element_stale),
        cmocka_unit_test(a_fallback_stands_in_for_an_invalid_field_beside_fresh_flags),
        cmocka_unit_test(a_part_of_a_number_joins_only_a_fresh_rest),
        cmocka_unit_test(a_part_of_a_number_is_checked_for_invalid_together_with_its_rest),
        cmocka_unit_test(a_mask_write_refreshes_only_its_flags),
        cmocka_unit_test(a_client_s_write_leaves_a_read_only_flag_to_the_poll),
        cmocka_unit_test(an_expired_range_stays_stale_until_its_next_write),
    };

    return RUN_TESTS(tests, argc, argv);
}

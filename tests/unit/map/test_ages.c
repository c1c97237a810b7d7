/* max_age and fallback, on a fake clock. */
#include "support.h"

#define SECONDS(n) ((usec_t)(n)*USEC_PER_SECOND)

static void a_point_is_stale_before_its_first_write_and_after_its_max_age(void **state)
{
    MAP map = device_with("input_registers = ( { address = 0; value = 1; },"
                          "{ address = 1; name = \"flow\"; value = 2; max_age = 10; } );");

    assert_answer(map, "04 00 00 00 02", "84 04");
    assert_answer(map, "04 00 00 00 01", "04 02 00 01");
    assert_answer(map, "04 00 01 00 02", "84 02");

    set_locally(map, "flow=7");
    fake_now += SECONDS(10) - 1;
    assert_answer(map, "04 00 01 00 01", "04 02 00 07");
    fake_now += 1;
    assert_answer(map, "04 00 01 00 01", "84 04");
}

static void age_counts_from_the_last_write_even_of_the_same_value(void **state)
{
    MAP map = device_with("holding_registers = ( { address = 0; max_age = 10; } );"
                          "input_registers = \"holding_registers\";");

    for (int i = 0; i < 5; i++) {
        assert_answer(map, "06 00 00 00 07", "06 00 00 00 07");
        fake_now += SECONDS(9);
        assert_answer(map, "04 00 00 00 01", "04 02 00 07");
    }
    fake_now += SECONDS(1);
    assert_answer(map, "04 00 00 00 01", "84 04");
}

static void a_refused_write_refreshes_nothing(void **state)
{
    MAP map = device_with("holding_registers = ( { address = 0; max = 5; max_age = 10; } );");

    assert_answer(map, "06 00 00 00 06", "86 03");
    assert_answer(map, "03 00 00 00 01", "83 04");
}

static void a_fallback_holds_while_stale_and_yields_to_any_write(void **state)
{
    MAP map =
        device_with("coils = ( { address = 0; value = true; max_age = 5; fallback = false; } );"
                    "holding_registers = ( { address = 0; type = \"float32\"; max_age = 5; "
                    "fallback = \"NaN\"; } );");

    assert_answer(map, "03 00 00 00 02", "03 04 7F C0 00 00");
    for (int i = 0; i < 2; i++) {
        assert_answer(map, "01 00 00 00 01", "01 01 00");
        assert_answer(map, "05 00 00 FF 00", "05 00 00 FF 00");
        fake_now += SECONDS(4);
        assert_answer(map, "01 00 00 00 01", "01 01 01");
        fake_now += SECONDS(1);
    }
}

static void each_element_and_flag_has_its_own_age(void **state)
{
    MAP map = device_with(
        "holding_registers = ( { address = 0; count = 2; max_age = 5; fallback = [8, 9]; },"
        "{ address = 2; bit = 0; max_age = 5; fallback = false; },"
        "{ address = 2; bit = 1; max_age = 5; fallback = false; }, { address = 2; bit = 2; } );");

    assert_answer(map, "10 00 00 00 03 06 00 01 00 02 80 07", "10 00 00 00 03");
    fake_now += SECONDS(3);
    assert_answer(map, "06 00 00 00 01", "06 00 00 00 01");
    assert_answer(map, "16 00 02 FF FD 00 02", "16 00 02 FF FD 00 02");
    fake_now += SECONDS(3);
    assert_answer(map, "03 00 00 00 03", "03 06 00 01 00 09 80 06");
}

static void a_client_cannot_refresh_a_read_only_flag(void **state)
{
    MAP map = device_with("holding_registers = ( { address = 0; bit = 0; },"
                          "{ address = 0; bit = 1; access = \"ro\"; max_age = 5; } );");

    assert_answer(map, "06 00 00 00 01", "06 00 00 00 01");
    assert_answer(map, "03 00 00 00 01", "83 04");
    assert_answer(map, "17 00 00 00 01 00 00 00 01 02 00 00", "97 04");
}

static void read_write_may_read_what_it_refreshes_and_else_writes_nothing(void **state)
{
    MAP map =
        device_with("holding_registers = ( { address = 0; }, { address = 1; max_age = 5; } );");

    assert_answer(map, "17 00 00 00 02 00 00 00 01 02 00 09", "97 04");
    assert_answer(map, "17 00 00 00 02 00 01 00 01 02 00 07", "17 04 00 00 00 07");
}

static void many_ages_expire_as_a_plain_list_says(void **state)
{
    enum {
        N_POINTS = 60
    };
    CLEANUP(buffer_clear) struct buffer points = { 0 };
    usec_t due[N_POINTS] = { 0 };
    uint64_t seed = 508;
    size_t n_fresh_reads = 0;

    for (int i = 0; i < N_POINTS; i++)
        buffer_format(&points, "{ address = %d; max_age = %d; },", i, 1 + i % 13);
    MAP map = device_with("holding_registers = ( %s );", points.data);

    for (int step = 0; step < 50000; step++) {
        uint8_t address = (uint8_t)random_below(&seed, N_POINTS);
        uint8_t function = random_below(&seed, 2) ? 3 : 6;
        uint8_t reply[PDU_SIZE_MAX];

        fake_now += random_below(&seed, 100000);
        send_pdu(map, (const uint8_t[]){ function, 0, address, 0, 1 }, 5, reply, NULL);
        if (function == 6)
            due[address] = fake_now + SECONDS(1 + address % 13);
        assert_int_equal(reply[0], fake_now < due[address] ? function : 0x83);
        n_fresh_reads += reply[0] == 3;
    }
    assert_in_range(n_fresh_reads, 5000, 20000);
}

static void reset(struct map *map, const char *name)
{
    struct write write = write_of_element(target_named(map, name).point, 0, (uint8_t[]){ 0, 0 });

    write_apply(map, &write, &(struct origin){ .time = fake_now, .kind = ORIGIN_RESET });
}

static void a_reset_point_is_stale_until_it_is_written_again(void **state)
{
    MAP map = device_with("input_registers = ( { address = 0; name = \"n\"; max_age = 10; } );");

    set_locally(map, "n=1");
    reset(map, "n");
    reset(map, "n");
    assert_answer(map, "04 00 00 00 01", "84 04");

    fake_now += SECONDS(5);
    set_locally(map, "n=2");
    fake_now += SECONDS(9);
    assert_answer(map, "04 00 00 00 01", "04 02 00 02");

    reset(map, "n");
    fake_now += SECONDS(10);
    assert_answer(map, "04 00 00 00 01", "84 04");
    assert_int_equal(map->ages.count - map->ages.n_stale, 0);
    set_locally(map, "n=3");
    assert_answer(map, "04 00 00 00 01", "04 02 00 03");
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_point_is_stale_before_its_first_write_and_after_its_max_age),
        cmocka_unit_test(age_counts_from_the_last_write_even_of_the_same_value),
        cmocka_unit_test(a_refused_write_refreshes_nothing),
        cmocka_unit_test(a_fallback_holds_while_stale_and_yields_to_any_write),
        cmocka_unit_test(each_element_and_flag_has_its_own_age),
        cmocka_unit_test(a_client_cannot_refresh_a_read_only_flag),
        cmocka_unit_test(read_write_may_read_what_it_refreshes_and_else_writes_nothing),
        cmocka_unit_test(many_ages_expire_as_a_plain_list_says),
        cmocka_unit_test(a_reset_point_is_stale_until_it_is_written_again),
    };

    return RUN_TESTS(tests, argc, argv);
}

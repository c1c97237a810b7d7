/* Functions 8, 11 and 12. */
#include "support.h"

static struct map *new_device(void)
{
    memset(&fake_diagnostics, 0, sizeof(fake_diagnostics));
    return device_with("holding_registers = ( { address = 0; }, { address = 1; max_age = 1; } );");
}

static void repeat(struct map *map, const char *request, const char *reply, int count)
{
    while (count-- > 0)
        assert_answer(map, request, reply);
}

/* Its example's log has the byte 20, which its own definition of the events doesn't allow. */
static void the_specifications_counts(void **state)
{
    MAP map = new_device();

    repeat(map, "03 00 00 00 01", "03 02 00 00", 264);
    repeat(map, "03 00 09 00 01", "83 02", 23);
    assert_answer(map, "0B", "0B 00 00 01 08");

    uint8_t reply[PDU_SIZE_MAX];
    assert_int_equal(send_pdu(map, (const uint8_t[]){ 12 }, 1, reply, NULL), 8 + 64);
    assert_memory_equal(reply, "\x0C\x46\0\0\x01\x08\x01\x21\x80\x40\x80\x41", 12);
}

static void each_counter_counts_its_own(void **state)
{
    MAP map = new_device();

    repeat(map, "03 00 09 00 01", "83 02", 2);
    fake_diagnostics.bus = (struct bus_counts){ .messages = fake_diagnostics.bus.messages + 10,
                                                .errors = 4,
                                                .overruns = 5 };
    assert_answer(map, "08 00 0B 00 00", "08 00 0B 00 0D");
    assert_answer(map, "08 00 0C 00 00", "08 00 0C 00 04");
    assert_answer(map, "08 00 0D 00 00", "08 00 0D 00 02");
    assert_answer(map, "08 00 0E 00 00", "08 00 0E 00 06");
    assert_answer(map, "08 00 12 00 00", "08 00 12 00 05");
    assert_answer(map, "08 00 14 00 00", "08 00 14 00 00");
    assert_answer(map, "08 00 12 00 00", "08 00 12 00 00");
    assert_answer(map, "08 00 0C 00 00", "08 00 0C 00 04");
    assert_answer(map, "08 00 02 00 00", "08 00 02 00 00");

    assert_answer(map, "08 00 0A 00 00", "08 00 0A 00 00");
    assert_answer(map, "0B", "0B 00 00 00 00");
    assert_answer(map, "08 00 0B 00 00", "08 00 0B 00 02");
    assert_answer(map, "08 00 0C 00 00", "08 00 0C 00 00");
}

static void a_restart_clears_the_log_only_if_asked(void **state)
{
    MAP map = new_device();

    assert_answer(map, "03 00 01 00 01", "83 04");
    assert_answer(map, "08 00 01 00 00", "08 00 01 00 00");
    assert_answer(map, "0C", "0C 0C 00 00 00 00 00 01 80 00 40 80 42 80");
    assert_answer(map, "08 00 01 FF 00", "08 00 01 FF 00");
    assert_answer(map, "0C", "0C 08 00 00 00 00 00 01 80 00");
}

static void other_sub_functions_and_data_are_refused(void **state)
{
    MAP map = new_device();

    for (int sub = 3; sub < 256; sub++) {
        if (sub < 10 || sub == 19 || sub > 20)
            assert_answer(map, phrase_format("08 00 %02X 00 00", sub).text, "88 01");
    }
    assert_answer(map, "08 00 01 00 01", "88 03");
    assert_answer(map, "08 00 0A FF 00", "88 03");
    assert_answer(map, "08 00 0B 00 00 00 00", "88 03");
    assert_answer(map, "0B 00", "8B 03");
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_specifications_counts),
        cmocka_unit_test(each_counter_counts_its_own),
        cmocka_unit_test(a_restart_clears_the_log_only_if_asked),
        cmocka_unit_test(other_sub_functions_and_data_are_refused),
    };

    return RUN_TESTS(tests, argc, argv);
}

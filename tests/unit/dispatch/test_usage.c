/* The record of what a client reads and writes. */
#include "dispatch/usage.h"
#include "support.h"

static void note(struct usage *usage, uint8_t unit, const char *hex)
{
    uint8_t pdu[PDU_SIZE_MAX];
    struct request request;

    assert_int_equal(request_parse(&request, pdu, bytes_from_hex(pdu, hex)).kind, 0);
    usage_note(usage, unit, &request);
}

static bool claims(const struct usage *usage, int unit, struct used_range wanted)
{
    for (const struct used_range *used = usage->ranges; used < usage->ranges + usage->count;
         used++) {
        if ((used->unit == unit || used->unit == SEVERAL_UNITS) && used->table == wanted.table &&
            used->is_written == wanted.is_written && range_covers(used->range, wanted.range))
            return true;
    }
    return false;
}

static void a_few_requests_are_kept_exactly(void **state)
{
    struct usage usage = { 0 };

    note(&usage, 1, "03 00 00 00 02");
    note(&usage, 1, "17 00 02 00 02 00 09 00 01 02 00 00");
    note(&usage, 2, "03 00 04 00 01");
    note(&usage, 3, "11");
    note(&usage, 1, "15 09 06 00 02 00 05 00 01 12 34");

    assert_int_equal(usage.count, 4);
    assert_int_equal(usage.units.words[0], 0xE);
    assert_int_equal(usage.ranges[0].range.count, 4);
    assert_true(claims(&usage, 1,
                       (struct used_range){ .range = { address_in_file(2, 5), 1 },
                                            .table = TABLE_FILE_RECORDS,
                                            .is_written = true }));
}

static void however_many_there_are_none_is_forgotten(void **state)
{
    static const uint8_t functions[] = { 1, 2, 3, 4, 5, 6 };
    struct used_range made[300];
    struct usage usage = { 0 };
    uint64_t seed = 18;

    for (size_t i = 0; i < ARRAY_SIZE(made); i++) {
        uint8_t code = functions[random_below(&seed, ARRAY_SIZE(functions))];
        uint32_t address = random_below(&seed, ADDRESS_SPACE);

        made[i] = (struct used_range){ .range = { address, 1 },
                                       .unit = (int16_t)random_below(&seed, 2),
                                       .table = (uint8_t)function_find(code)->table,
                                       .is_written = code > 4 };
        note(&usage, (uint8_t)made[i].unit,
             phrase_format("%02X %02X %02X 00 0%d", code, address >> 8, address & 0xFF, code != 5)
                 .text);
    }

    assert_in_range(usage.count, 6, USAGE_RANGES_MAX);
    for (size_t i = 0; i < ARRAY_SIZE(made); i++)
        assert_true(claims(&usage, made[i].unit, made[i]));
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_few_requests_are_kept_exactly),
        cmocka_unit_test(however_many_there_are_none_is_forgotten),
    };

    return RUN_TESTS(tests, argc, argv);
}

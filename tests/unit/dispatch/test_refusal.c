/* The reason and the hints for every exception. */
#include "dispatch/explain.h"
#include "support.h"

static struct map *plant(void)
{
    return device_with(
        "name = \"boiler\"; whole_writes = true; holding_registers = ( { address = 0; count = 5; },"
        "{ address = 100; name = \"setpoint\"; type = \"float32\"; value = 9; min = 5; max = 30; },"
        "{ address = 200; name = \"serial\"; access = \"ro\"; } );"
        "input_registers = ( { address = 50; name = \"flow\"; max_age = 2; } );"
        "discrete_inputs = ( { address = 7; } ); },"
        "{ name = \"pump\"; unit_id = 2; holding_registers = ( { address = 900; } );");
}

static struct phrase reason(struct map *map, uint8_t unit, const char *request)
{
    CLEANUP(buffer_clear) struct buffer text = { 0 };
    uint8_t pdu[PDU_SIZE_MAX];
    uint8_t reply[PDU_SIZE_MAX];
    struct request_context context = { .unit = unit,
                                       .pdu = pdu,
                                       .size = bytes_from_hex(pdu, request),
                                       .client = &(struct endpoint){ .v6.sin6_family = AF_INET6 },
                                       .time = fake_now,
                                       .diagnostics = &fake_diagnostics };
    struct refusal refusal;

    answer_request(map, &context, reply, &refusal);
    assert_int_not_equal(refusal.kind, REFUSAL_NONE);
    refusal_explain(&text, &refusal, map);
    return phrase_format("%s", buffer_text(&text));
}

static void every_refusal_has_its_reason(void **state)
{
    static const char *const cases[][2] = {
        { "03 00 00 00 32", "holding 0-49 asked; boiler has 0-4, 100-101, 200" },
        { "05 00 00 FF 00", "coil 0 to be written; boiler has none" },
        { "06 00 C8 00 00", "holding 200 to be written; boiler.serial is read-only" },
        { "06 00 65 00 00", "holding 101 to be written; that is only part of boiler.setpoint at "
                            "100-101, and boiler has whole_writes" },
        { "10 00 64 00 02 04 41 F8 00 00", "holding 100-101 to be written; boiler.setpoint would "
                                           "be 31, but takes values from 5 to 30" },
        { "04 00 32 00 01",
          "input 50 asked; boiler.flow is stale: it has a max_age, and has not been written yet" },
        { "2B 0E 04 05", "identity object 5 asked; boiler has no such object" },
        { "41", "function 65 (unknown function) is not served" },
        { "08 00 04 00 00", "sub-function 4 is not served; 0 to 2, 10 to 18 and 20 are" },
        { "2B 0D", "MEI type 13 is not served; only 14, identification, is" },
        { "03 00 00", "the PDU has 3 bytes, where its function and counts need 5" },
        { "10 00 00", "the PDU has 3 bytes, where its function and counts need at least 6" },
        { "03 00 00 00 7E", "the quantity is 126, where this function takes 1 to 125" },
        { "10 00 00 00 02 02 00 00", "the byte count is 2, where the quantity needs 4" },
        { "05 00 00 00 01", "the coil value is 0001, where on is FF00 and off is 0000" },
        { "2B 0E 09 00", "the read code is 9, where it must be 1 to 4" },
        { "09", "function 9 (unknown function) is not served" },
        { "07", "boiler has no exception_status" },
        { "08 00 01 12 34", "the data is 1234, where this sub-function takes 0000 or FF00" },
        { "14 01 06", "the byte count is 1, which is not one or more whole groups of records" },
        { "14 07 06 00 01 00 00 00 00", "a group has no records" },
        { "14 07 06 00 01 00 00 00 7D", "the reply would be longer than the 253 bytes of a PDU" },
        { "14 07 05 00 01 00 00 00 01", "the reference type is 5, where it must be 6" },
        { "14 07 06 00 01 00 00 00 01", "file 1:0 asked; boiler has none" },
        { "18 00 64", "holding 100-16756 asked; the queue's first register counts 16656, and a "
                      "reply holds at most 31" },
    };
    MAP map = plant();

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
        assert_string_equal(reason(map, 1, cases[i][0]).text, cases[i][1]);

    assert_string_equal(reason(map, 2, "03 02 00 00 01").text,
                        "holding 512 asked; pump has only address 900");
    assert_string_equal(reason(map, 9, "11").text,
                        "no device has unit id 9; the ids in use are 1, 2");
    set_locally(map, "flow=1");
    fake_now += 2500000;
    assert_string_equal(
        reason(map, 1, "04 00 32 00 01").text,
        "input 50 asked; boiler.flow is stale: last written 2.500 s before, with a max_age of 2 s");
}

static void hints_say_what_would_have_worked(void **state)
{
    static const char *const cases[][2] = {
        { "03 00 01 00 05",
          "it would work one address lower, at holding 0-4, so the client may be counting from 1" },
        { "10 00 63 00 02 04 00*4", "it would work one address higher, at holding 100-101, so the "
                                    "client may be subtracting 1" },
        { "03 00 32 00 01", "it would work as input 50, with function 4" },
        { "04 00 00 00 05", "it would work as holding 0-4, with function 3" },
        { "01 00 07 00 01", "it would work as discrete 7, with function 2" },
        { "06 00 32 00 01", "input 50 exists, but no client can write that table" },
        { "03 03 84 00 01", "it would work with unit id 2 (pump)" },
        { "03 9C A5 00 02", "40101 looks like a Modicon reference sent raw, for holding 100-101" },
        { "04 75 63 00 01", "30051 looks like a Modicon reference sent raw, for input 50" },
        { "03 75 63 00 01", "30051 looks like a Modicon reference sent raw, for input 50" },
        { "03 9C 40 00 01",
          "40000 looks like the Modicon reference 40001 less one, for holding 0" },
        { "03 9C A4 00 02",
          "40100 looks like the Modicon reference 40101 less one, for holding 100-101" },
        { "03 9C 42 00 01", "40002 looks like a Modicon reference sent raw, for holding 1, or the "
                            "Modicon reference 40003 less one, for holding 2" },
        { "03 9C A5 00 01", "40101 looks like a Modicon reference sent raw, for holding 100" },
        { "03 1A 85 00 01",
          "6789 may be the Modicon reference 400005 cut to 16 bits, for holding 4" },
        { "03 1A 80 00 01",
          "6784 may be the Modicon reference 400001 less one cut to 16 bits, for holding 0" },
        { "03 00 66 00 01", NULL }, /* one lower is half a float */
        { "06 00 C9 00 01", NULL }, /* one lower is read-only */
        { "03 FF FF 00 02", NULL },
        { "03 9C 50 00 01", NULL }, /* 40016 is not there either */
        { "04 75 30 00 01", NULL }, /* nor 30001 */
    };
    MAP map = plant();

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct phrase text = reason(map, 1, cases[i][0]);
        const char *hint = strstr(text.text, "; hint: ");
        assert_string_equal(hint ? hint + strlen("; hint: ") : "none",
                            cases[i][1] ? cases[i][1] : "none");
    }
    assert_non_null(strstr(reason(map, 255, "03 00 00 00 01").text, "unit id 1 (boiler)"));
}

static void of_many_blocks_those_near_the_request_are_named(void **state)
{
    CLEANUP(buffer_clear) struct buffer points = { 0 };

    for (int i = 0; i < 100; i++)
        buffer_format(&points, "{ address = %d; },", 10 * i);
    MAP map = device_with("coils = ( %s );", points.data);

    assert_string_equal(reason(map, 1, "01 01 F9 00 01").text,
                        "coil 505 asked; unit1 has ..., 480, 490, 500, 510, 520, 530, ...");
}

static void a_mirror_of_the_table_is_not_hinted_at(void **state)
{
    MAP map = device_with("gaps = \"zero\"; input_registers = \"holding_registers\";"
                          "holding_registers = ( { address = 0; }, { address = 9; } );");

    assert_string_equal(reason(map, 1, "06 00 05 00 00").text,
                        "holding 5 to be written; unit1 has 0, 9");
}

static void another_unit_is_hinted_at_only_if_no_third_is_like_it(void **state)
{
    MAP map = device_with("unit_id = [1, 2]; coils = ( { address = 0; count = 2; } ); },"
                          "{ unit_id = 3; coils = ( { address = 0; } );");

    assert_null(strstr(reason(map, 7, "01 00 00 00 01").text, "hint"));
    assert_non_null(strstr(reason(map, 7, "01 00 00 00 02").text, "unit id 1 (unit1)"));
}

static void zeros_from_a_gap_are_not_hinted_at(void **state)
{
    MAP map =
        device_with("gaps = \"zero\"; input_registers = ( { address = 0; }, { address = 9; } );");

    assert_string_equal(reason(map, 1, "03 00 05 00 01").text, "holding 5 asked; unit1 has none");
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_refusal_has_its_reason),
        cmocka_unit_test(hints_say_what_would_have_worked),
        cmocka_unit_test(of_many_blocks_those_near_the_request_are_named),
        cmocka_unit_test(a_mirror_of_the_table_is_not_hinted_at),
        cmocka_unit_test(another_unit_is_hinted_at_only_if_no_third_is_like_it),
        cmocka_unit_test(zeros_from_a_gap_are_not_hinted_at),
    };

    return RUN_TESTS(tests, argc, argv);
}

/* Functions 43/14 and 17. */
#include "support.h"
#include "version.h"

#define BASIC "vendor = \"V\"; product_code = \"P\"; revision = \"1\";"
#define BASIC_OBJECTS "00 01 'V' 01 01 'P' 02 01 '1'"

static void each_code_streams_its_own_set(void **state)
{
    MAP map = device_with("identity = { " BASIC " model = \"M\"; };");

    assert_answer(map, "2B 0E 01 00", "2B 0E 01 82 00 00 03 " BASIC_OBJECTS);
    assert_answer(map, "2B 0E 02 00", "2B 0E 02 82 00 00 04 " BASIC_OBJECTS " 05 01 'M'");
    assert_answer(map, "2B 0E 03 00", "2B 0E 03 82 00 00 04 " BASIC_OBJECTS " 05 01 'M'");
    assert_answer(map, "2B 0E 02 02", "2B 0E 02 82 00 00 02 02 01 '1' 05 01 'M'");
}

static void a_basic_device_answers_at_its_own_level(void **state)
{
    MAP map = device_with("identity = { " BASIC " };");

    assert_answer(map, "2B 0E 03 00", "2B 0E 03 81 00 00 03 " BASIC_OBJECTS);
}

static void a_stream_restarts_at_an_object_outside_it(void **state)
{
    MAP map = device_with("identity = { " BASIC " model = \"M\"; };");

    assert_answer(map, "2B 0E 01 05", "2B 0E 01 82 00 00 03 " BASIC_OBJECTS);
    assert_answer(map, "2B 0E 02 03", "2B 0E 02 82 00 00 04 " BASIC_OBJECTS " 05 01 'M'");
}

static void single_objects(void **state)
{
    MAP map = device_with("identity = { " BASIC " vendor_url = \"U\"; product_name = \"N\";"
                          "application = \"A\"; };");

    assert_answer(map, "2B 0E 04 03", "2B 0E 04 82 00 00 01 03 01 'U'");
    assert_answer(map, "2B 0E 04 04", "2B 0E 04 82 00 00 01 04 01 'N'");
    assert_answer(map, "2B 0E 04 06", "2B 0E 04 82 00 00 01 06 01 'A'");
    assert_answer(map, "2B 0E 04 05", "AB 02");
    assert_answer(map, "2B 0E 04 07", "AB 02");
}

static void other_codes_and_types_are_refused(void **state)
{
    MAP map = device_with("identity = { " BASIC " };");

    assert_answer(map, "2B 0E 00 00", "AB 03");
    assert_answer(map, "2B 0E 05 00", "AB 03");
    assert_answer(map, "2B 0D 01 00", "AB 01");
    assert_answer(map, "2B 0D", "AB 01");
}

static void long_objects_go_in_several_replies(void **state)
{
    MAP map = device_with("identity = { vendor = \"%0244d\"; product_code = \"%0241d\";"
                          "revision = \"1\"; model = \"M\"; };",
                          0, 0);

    assert_answer(map, "2B 0E 02 00", "2B 0E 02 82 FF 01 01 00 F4 30*244");
    assert_answer(map, "2B 0E 02 01", "2B 0E 02 82 FF 05 02 01 F1 30*241 02 01 '1'");
    assert_answer(map, "2B 0E 02 05", "2B 0E 02 82 00 00 01 05 01 'M'");
    assert_answer(map, "11", "11 FB 01 FF 30*244 ' ' 30*4");
}

static void server_id_is_the_first_unit_and_the_basic_objects(void **state)
{
    MAP several = device_with("unit_id = [7, 1]; identity = { " BASIC " };");
    MAP any = device_with("unit_id = \"any\"; identity = { " BASIC " };");

    assert_answer(several, "11", "11 07 07 FF 'V P 1'");
    assert_answer(any, "11", "11 07 FF FF 'V P 1'");
}

static void the_basic_objects_have_defaults(void **state)
{
    MAP map = device_with("name = \"plain\";");

    assert_answer(
        map, "2B 0E 01 00",
        phrase_format("2B 0E 01 81 00 00 03 00 07 'modbusd' 01 07 'modbusd' 02 %02zX '%s'",
                      strlen(MODBUSD_VERSION), MODBUSD_VERSION)
            .text);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_code_streams_its_own_set),
        cmocka_unit_test(a_basic_device_answers_at_its_own_level),
        cmocka_unit_test(a_stream_restarts_at_an_object_outside_it),
        cmocka_unit_test(single_objects),
        cmocka_unit_test(other_codes_and_types_are_refused),
        cmocka_unit_test(long_objects_go_in_several_replies),
        cmocka_unit_test(server_id_is_the_first_unit_and_the_basic_objects),
        cmocka_unit_test(the_basic_objects_have_defaults),
    };

    return RUN_TESTS(tests, argc, argv);
}

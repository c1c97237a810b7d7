/* Topics, JSON pointers and generators that a point may have. */
#include "map/source.h"
#include "support.h"

static void a_topic_is_one_that_every_broker_takes(void **state)
{
    static const char *const refused[] = { "",
                                           "a/+",
                                           "a/#",
                                           "$share/g/a",
                                           "a\n",
                                           "a\xFF",
                                           "a\xEF\xB7\x90" /* U+FDD0 */,
                                           "a\xEF\xBF\xBF" /* U+FFFF */ };
    char longest[TOPIC_SIZE_MAX + 2] = "";

    for (size_t i = 0; i < ARRAY_SIZE(refused); i++)
        assert_non_null(source_check_topic(refused[i]));
    assert_null(source_check_topic("$SYS/\xF0\x9F\x94\x8C"));

    memset(longest, '/', TOPIC_SIZE_MAX);
    assert_true(!source_check_topic(longest) && !source_check_pointer(longest));
    longest[TOPIC_SIZE_MAX] = '/';
    assert_true(source_check_topic(longest) && source_check_pointer(longest));
}

static void a_pointer_has_only_its_two_escapes(void **state)
{
    assert_null(source_check_pointer("/a~0b~1c"));
    assert_non_null(source_check_pointer("/a~2"));
    assert_non_null(source_check_pointer("/a~"));
}

static bool can_generate(enum generator generator, const char *keys)
{
    MAP map = device_with("holding_registers = ( { address = 0; name = \"p\"; %s } );", keys);
    CLEANUP(freep) struct source *source = source_new_generator(generator, 0, 0);

    return !source_check_generator(source, target_named(map, "p").point);
}

static void a_generator_needs_a_point_that_holds_its_values(void **state)
{
    assert_true(can_generate(GENERATOR_CLOCK, "type = \"uint32\";"));
    assert_false(can_generate(GENERATOR_CLOCK, "type = \"uint32\"; min = 0;"));
    assert_false(can_generate(GENERATOR_CLOCK, "type = \"string\"; length = 8;"));
    assert_true(can_generate(GENERATOR_RANDOM, "bit = 0;"));
    assert_false(can_generate(GENERATOR_RANDOM, "min = 0;"));
    assert_false(can_generate(GENERATOR_RANDOM, "max = 9;"));
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_topic_is_one_that_every_broker_takes),
        cmocka_unit_test(a_pointer_has_only_its_two_escapes),
        cmocka_unit_test(a_generator_needs_a_point_that_holds_its_values),
    };

    return RUN_TESTS(tests, argc, argv);
}

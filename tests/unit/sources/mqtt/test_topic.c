/* The topics that are our own. */
#include "sources/mqtt/topic.h"
#include "support.h"

static void our_own_topics_are_told_from_others(void **state)
{
    static const struct {
        const char *topic;
        enum topic_kind kind;
    } cases[] = {
        { "m/status", TOPIC_STATUS },
        { "m/unit1/c", TOPIC_POINT },
        { "m/unit1/c/set", TOPIC_SET },
        { "m/unit1", TOPIC_FOREIGN },
        { "m/unit1/c/get", TOPIC_FOREIGN },
        { "m/x:coil:0/c", TOPIC_FOREIGN },
        { "m/unit1:coil:0/0/set", TOPIC_FOREIGN }, /* "unit1:coil:0.0" is a raw cell */
    };
    MAP map = device_with("coils = ( { address = 0; name = \"c\"; } );");

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
        assert_int_equal(topic_parse(cases[i].topic, "m", map, &(struct target){ 0 }),
                         cases[i].kind);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(our_own_topics_are_told_from_others),
    };

    return RUN_TESTS(tests, argc, argv);
}

#include "net/tcp/roster.h"
#include "support.h"

struct crowd {
    struct roster roster;
    struct roster_entry entries[8];
};

/* One letter per connection names its host; they connect in this order. */
static void gather(struct crowd *crowd, const char *hosts)
{
    *crowd = (struct crowd){ 0 };
    for (size_t i = 0; hosts[i]; i++) {
        struct in6_addr address = { .s6_addr = { (uint8_t)hosts[i] } };
        assert_int_equal(
            roster_add(&crowd->roster, &crowd->entries[i], address, STANDING_ORDINARY, i), 0);
    }
}

static void disperse(struct crowd *crowd)
{
    while (roster_first(&crowd->roster))
        roster_remove(&crowd->roster, roster_first(&crowd->roster));
    assert_int_equal(crowd->roster.count, 0);
}

static ptrdiff_t victim(const struct crowd *crowd)
{
    const struct roster_entry *chosen = roster_choose_victim(&crowd->roster);

    return chosen ? chosen - crowd->entries : -1;
}

static void the_address_with_the_most_pays(void **state)
{
    static const struct {
        const char *hosts;
        ptrdiff_t victim;
    } cases[] = {
        { "PLLL", 1 }, { "ABC", 0 }, { "PABBA", 1 }, { "PABBAB", 2 }, { "P", 0 }, { "", -1 },
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        CLEANUP(disperse) struct crowd crowd;
        gather(&crowd, cases[i].hosts);
        assert_int_equal(victim(&crowd), cases[i].victim);
    }
}

static void activity_moves_a_connection_to_the_back(void **state)
{
    CLEANUP(disperse) struct crowd crowd;

    gather(&crowd, "PLLL");
    roster_touch(&crowd.entries[1], 100);
    assert_int_equal(victim(&crowd), 2);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_address_with_the_most_pays),
        cmocka_unit_test(activity_moves_a_connection_to_the_back),
    };

    return RUN_TESTS(tests, argc, argv);
}

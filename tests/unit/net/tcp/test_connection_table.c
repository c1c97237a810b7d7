#include "net/tcp/connection_table.h"
#include "support.h"

struct fixture {
    struct connection_table table;
    struct connection_entry entries[8];
};

/* One letter per connection names its host; they connect in this order. */
static void connect_all(struct fixture *fixture, const char *hosts)
{
    *fixture = (struct fixture){ 0 };
    for (size_t i = 0; hosts[i]; i++) {
        struct in6_addr address = { .s6_addr = { (uint8_t)hosts[i] } };
        assert_int_equal(connection_table_add(&fixture->table, &fixture->entries[i], address,
                                              EVICTION_CLASS_ORDINARY, i),
                         0);
    }
}

static void remove_all(struct fixture *fixture)
{
    while (connection_table_first(&fixture->table))
        connection_table_remove(&fixture->table, connection_table_first(&fixture->table));
    assert_int_equal(fixture->table.count, 0);
}

static ptrdiff_t victim(const struct fixture *fixture)
{
    const struct connection_entry *chosen = connection_table_choose_victim(&fixture->table);

    return chosen ? chosen - fixture->entries : -1;
}

static void the_address_with_the_most_connections_loses_one(void **state)
{
    static const struct {
        const char *hosts;
        ptrdiff_t victim;
    } cases[] = {
        { "PLLL", 1 }, { "ABC", 0 }, { "PABBA", 1 }, { "PABBAB", 2 }, { "P", 0 }, { "", -1 },
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        CLEANUP(remove_all) struct fixture fixture;
        connect_all(&fixture, cases[i].hosts);
        assert_int_equal(victim(&fixture), cases[i].victim);
    }
}

static void activity_moves_a_connection_to_the_back(void **state)
{
    CLEANUP(remove_all) struct fixture fixture;

    connect_all(&fixture, "PLLL");
    connection_table_touch(&fixture.entries[1], 100);
    assert_int_equal(victim(&fixture), 2);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_address_with_the_most_connections_loses_one),
        cmocka_unit_test(activity_moves_a_connection_to_the_back),
    };

    return RUN_TESTS(tests, argc, argv);
}

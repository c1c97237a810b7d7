/* Finding a point by its place. */
#include "support.h"

static void a_point_with_no_name_is_known_by_its_first_cell_and_its_bit(void **state)
{
    MAP map = device_with(
        "holding_registers = ( { address = 0; count = 2; }, { address = 2; bit = 3; } );");
    const struct table *table = &map->devices[0]->tables[TABLE_HOLDING_REGISTERS];

    assert_ptr_equal(table_find_point(table, 2, 3), &table->points[1]);
    assert_null(table_find_point(table, 2, 4));
    assert_null(table_find_point(table, 1, NO_BIT));
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_point_with_no_name_is_known_by_its_first_cell_and_its_bit),
    };

    return RUN_TESTS(tests, argc, argv);
}

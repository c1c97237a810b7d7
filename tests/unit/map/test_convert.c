/* Which shapes of a point are accepted from the disk or from a hand-over. */
#include "map/convert.h"
#include "support.h"

#define assert_invalid_with(valid, field, value)                                                   \
    do {                                                                                           \
        struct point invalid = valid;                                                              \
        invalid.field = value;                                                                     \
        assert_false(point_shape_is_valid(&invalid));                                              \
    } while (0)

static void a_stored_shape_is_not_trusted(void **state)
{
    struct point number = { .table = TABLE_HOLDING_REGISTERS,
                            .width = 1,
                            .count = 2,
                            .bit = NO_BIT,
                            .scaling = { .scale = 1 } };
    struct point text = number;
    struct point flag = number;
    struct point part = number;

    text.type = TYPE_STRING;
    flag.type = TYPE_BOOL;
    flag.bit = 0;
    part.bit = 12;
    part.field_bits = 4;
    assert_true(point_shape_is_valid(&number) && point_shape_is_valid(&text) &&
                point_shape_is_valid(&flag) && point_shape_is_valid(&part));

    assert_invalid_with(number, type, (enum type)TYPE_COUNT);
    assert_invalid_with(number, bit, 0);
    assert_invalid_with(number, count, 0);
    assert_invalid_with(number, address, ADDRESS_SPACE - 1);
    assert_invalid_with(number, address, ADDRESS_SPACE);
    assert_invalid_with(number, scaling.scale, 0);
    assert_invalid_with(number, scaling.scale, NAN);
    assert_invalid_with(number, scaling.offset, INFINITY);
    assert_invalid_with(text, width, 0);
    assert_invalid_with(text, width, STRING_REGISTERS_MAX + 1);
    assert_invalid_with(flag, width, 2);
    assert_invalid_with(flag, bit, -2);
    assert_invalid_with(flag, bit, REGISTER_BITS);
    assert_invalid_with(flag, table, TABLE_COILS);
    assert_invalid_with(flag, field_bits, 2);
    assert_invalid_with(number, table, TABLE_COILS);
    assert_invalid_with(part, bit, NO_BIT);
    assert_invalid_with(part, field_bits, 5);
    assert_invalid_with(part, type, TYPE_STRING);
    part.width = 2;
    assert_invalid_with(part, type, TYPE_UINT32);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_stored_shape_is_not_trusted),
    };

    return RUN_TESTS(tests, argc, argv);
}

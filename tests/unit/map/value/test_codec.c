#include <math.h>

#include "support.h"
#include "util/bytes.h"

static void each_type_and_order_has_its_known_bytes(void **state)
{
    static const char *const cases[][4] = {
        { "uint16", "ABCD", "0x0102", "01 02" },
        { "uint16", "CDAB", "0x0102", "01 02" },
        { "uint16", "BADC", "0x0102", "02 01" },
        { "int16", "ABCD", "-32768", "80 00" },
        { "int16", "DCBA", "-2", "FE FF" },
        { "uint8", "ABCD", "255", "00 FF" },
        { "uint8", "BADC", "255", "FF 00" },
        { "int8", "ABCD", "-128", "FF 80" },
        { "int8", "ABCD", "127", "00 7F" },
        { "uint32", "ABCD", "0x01020304", "01 02 03 04" },
        { "uint32", "CDAB", "0x01020304", "03 04 01 02" },
        { "uint32", "BADC", "0x01020304", "02 01 04 03" },
        { "uint32", "DCBA", "0x01020304", "04 03 02 01" },
        { "int32", "ABCD", "-2147483648", "80 00 00 00" },
        { "uint64", "ABCD", "0x0102030405060708", "01 02 03 04 05 06 07 08" },
        { "uint64", "CDAB", "0x0102030405060708", "07 08 05 06 03 04 01 02" },
        { "uint64", "BADC", "0x0102030405060708", "02 01 04 03 06 05 08 07" },
        { "uint64", "DCBA", "0x0102030405060708", "08 07 06 05 04 03 02 01" },
        { "uint64", "ABCD", "18446744073709551615", "FF*8" },
        { "int64", "ABCD", "-9223372036854775808", "80 00*7" },
        { "int64", "ABCD", "9223372036854775807", "7F FF*7" },
        { "float32", "ABCD", "21.5", "41 AC 00 00" },
        { "float32", "CDAB", "0.1", "CC CD 3D CC" },
        { "float32", "ABCD", "3.4028235e38", "7F 7F FF FF" },
        { "float32", "ABCD", "-0.0", "80 00 00 00" },
        { "float32", "ABCD", "\"NaN\"", "7F C0 00 00" },
        { "float32", "ABCD", "\"-Infinity\"", "FF 80 00 00" },
        { "float64", "ABCD", "0.1", "3F B9 99 99 99 99 99 9A" },
        { "float64", "DCBA", "-2", "00*7 C0" },
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        uint8_t bytes[NUMBER_SIZE_MAX];
        size_t size = bytes_from_hex(bytes, cases[i][3]);
        MAP map = device_with("holding_registers = ( { address = 0; type = \"%s\"; order = \"%s\";"
                              "value = %s; } );",
                              cases[i][0], cases[i][1], cases[i][2]);

        assert_answer(map, phrase_format("03 00 00 00 %02zX", size / 2).text,
                      phrase_format("03 %02zX %s", size, cases[i][3]).text);
    }
}

/* Random registers, to a number, to its text, to a number, and back to the same registers. */
static void round_trip(uint64_t *seed, enum type type, enum order order)
{
    size_t size = (size_t)type_registers(type) * REGISTER_SIZE;
    uint64_t bits = random_next(seed);
    uint8_t before[NUMBER_SIZE_MAX];
    uint8_t after[NUMBER_SIZE_MAX];
    struct number number;

    memcpy(before, &bits, size);
    struct number raw = codec_decode_number(before, type, order);
    if (!isfinite(raw.real))
        return;

    assert_true(
        number_parse(&number, number_format(scaling_to_value(SCALING_NONE, type, raw)).text));
    assert_true(scaling_to_raw(SCALING_NONE, type, number, ROUND_VALUE, &raw));
    codec_encode_number(after, type, order, raw);
    assert_memory_equal(before, after, size);
}

static void every_type_and_order_round_trips(void **state)
{
    uint64_t seed = 502;

    for (int type = 0; type_is_number((enum type)type); type++) {
        for (int order = 0; order_names[order]; order++) {
            for (int i = 0; i < 5000; i++)
                round_trip(&seed, (enum type)type, (enum order)order);
        }
    }
}

static void strings_round_trip_in_every_order(void **state)
{
    uint64_t seed = 503;

    for (int i = 0; i < 2000; i++) {
        enum order order = (enum order)random_below(&seed, 4);
        size_t length = random_below(&seed, 17);
        char before[16];
        char after[16];
        uint8_t registers[16];

        for (size_t k = 0; k < length; k++)
            before[k] = (char)(1 + random_below(&seed, 255));
        codec_encode_string(registers, sizeof(registers), order, before, length);
        assert_int_equal(codec_decode_string(registers, sizeof(registers), order, after), length);
        assert_memory_equal(before, after, length);
    }
}

static void a_string_takes_only_its_own_byte_swap(void **state)
{
    MAP map = device_with(
        "order = \"DCBA\"; holding_registers = ("
        "{ address = 0; type = \"string\"; length = 2; value = \"abc\"; },"
        "{ address = 2; type = \"string\"; length = 2; value = \"abc\"; order = \"CDAB\"; },"
        "{ address = 4; type = \"string\"; length = 2; value = \"abc\"; order = \"DCBA\"; },"
        "{ address = 6; type = \"uint32\"; value = 1; },"
        "{ address = 8; type = \"uint32\"; value = 1; order = \"ABCD\"; },"
        "{ address = 10; bit = 0; value = true; } );");

    assert_answer(map, "03 00 00 00 0B",
                  "03 16 'abc' 00 'abc' 00 'ba' 00 'c' 01 00 00 00 00 00 00 01 00 01");
}

static void check_field(enum type type, unsigned bit, unsigned n_bits)
{
    struct point field = { .table = TABLE_HOLDING_REGISTERS,
                           .type = type,
                           .bit = (int)bit,
                           .field_bits = (uint8_t)n_bits };
    int64_t size = INT64_C(1) << n_bits;
    int64_t lowest = type == TYPE_INT16 ? -size / 2 : 0;
    uint64_t mask = (uint64_t)(size - 1) << bit;

    assert_true(point_lowest_raw(&field).real == (double)lowest);
    assert_true(point_highest_raw(&field).real == (double)(lowest + size - 1));
    for (int64_t value = lowest; value < lowest + size; value++) {
        uint8_t cell[REGISTER_SIZE] = { 0xA5, 0x5A };

        point_encode_raw(&field, number_from_signed(value), cell);
        assert_int_equal(be16_read(cell), (0xA55A & ~mask) | ((uint64_t)value << bit & mask));
        assert_true(point_decode_raw(&field, cell).real == (double)value);
    }
}

static void every_field_holds_every_number_and_leaves_the_other_bits(void **state)
{
    for (unsigned bit = 0; bit < REGISTER_BITS; bit++) {
        for (unsigned n_bits = 1; bit + n_bits <= REGISTER_BITS; n_bits++) {
            check_field(TYPE_UINT16, bit, n_bits);
            check_field(TYPE_INT16, bit, n_bits);
        }
    }
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_field_holds_every_number_and_leaves_the_other_bits),
        cmocka_unit_test(each_type_and_order_has_its_known_bytes),
        cmocka_unit_test(every_type_and_order_round_trips),
        cmocka_unit_test(strings_round_trip_in_every_order),
        cmocka_unit_test(a_string_takes_only_its_own_byte_swap),
    };

    return RUN_TESTS(tests, argc, argv);
}

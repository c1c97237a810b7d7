#include "map/value/codec.h"

#include <float.h>
#include <math.h>

#include "protocol/modbus.h"
#include "util/bytes.h"
#include "util/macros.h"

const char *const type_names[] = {
    "uint16",  "int16",  "uint32", "int32", "uint64", "int64", "float32",
    "float64", "string", "bool",   "uint8", "int8",   NULL,
};

_Static_assert(ARRAY_SIZE(type_names) == TYPE_COUNT + 1, "a new type must raise TYPE_COUNT");

const char *const order_names[] = { "ABCD", "CDAB", "BADC", "DCBA", NULL };

static const struct {
    unsigned registers;
    int64_t lowest; /* of the integer types */
    uint64_t highest;
} types[] = {
    [TYPE_UINT16] = { 1, 0, UINT16_MAX },
    [TYPE_INT16] = { 1, INT16_MIN, INT16_MAX },
    [TYPE_UINT32] = { 2, 0, UINT32_MAX },
    [TYPE_INT32] = { 2, INT32_MIN, INT32_MAX },
    [TYPE_UINT64] = { 4, 0, UINT64_MAX },
    [TYPE_INT64] = { 4, INT64_MIN, INT64_MAX },
    [TYPE_FLOAT32] = { .registers = 2 },
    [TYPE_FLOAT64] = { .registers = 4 },
    [TYPE_BOOL] = { 1, 0, 1 },
    [TYPE_UINT8] = { 1, 0, UINT8_MAX },
    [TYPE_INT8] = { 1, INT8_MIN, INT8_MAX },
};

union float32 {
    float value;
    uint32_t bits;
};

union float64 {
    double value;
    uint64_t bits;
};

unsigned type_registers(enum type type)
{
    return types[type].registers;
}

bool type_is_signed(enum type type)
{
    return types[type].lowest < 0;
}

struct number type_lowest(enum type type)
{
    if (type_is_float(type))
        return number_from_real(-type_highest(type).real);
    return number_from_signed(types[type].lowest);
}

struct number type_highest(enum type type)
{
    if (type_is_float(type))
        return number_from_real(type == TYPE_FLOAT32 ? FLT_MAX : DBL_MAX);
    return number_from_unsigned(types[type].highest);
}

bool type_holds(enum type type, struct number raw)
{
    return raw.whole && number_within(raw, type_lowest(type), type_highest(type));
}

static size_t byte_swap(enum order order)
{
    return order == ORDER_BADC || order == ORDER_DCBA;
}

/* Where the `index`th byte of a big-endian number lies. `size` is a power of two. */
static size_t position(size_t index, size_t size, enum order order)
{
    size_t register_swap = order == ORDER_CDAB || order == ORDER_DCBA ? size - REGISTER_SIZE : 0;

    return index ^ register_swap ^ byte_swap(order);
}

static uint64_t to_bits(enum type type, struct number raw)
{
    if (type == TYPE_FLOAT32)
        return (union float32){ .value = (float)raw.real }.bits;
    if (type == TYPE_FLOAT64)
        return (union float64){ .value = raw.real }.bits;
    return raw.real < 0 ? 0 - raw.magnitude : raw.magnitude;
}

/* In two's complement, a number with its top bit set is one less than minus its complement. */
static struct number from_integer(enum type type, uint64_t bits, uint64_t top_bit)
{
    if (type_is_signed(type) && (bits & top_bit))
        return number_from_signed(-(int64_t)(~bits & (top_bit - 1)) - 1);
    return number_from_unsigned(bits);
}

static struct number from_bits(enum type type, uint64_t bits)
{
    if (type == TYPE_FLOAT32)
        return number_from_real((union float32){ .bits = (uint32_t)bits }.value);
    if (type == TYPE_FLOAT64)
        return number_from_real((union float64){ .bits = bits }.value);

    return from_integer(type, bits, UINT64_C(1) << (type_registers(type) * REGISTER_BITS - 1));
}

void codec_encode_number(uint8_t *registers, enum type type, enum order order, struct number raw)
{
    size_t size = (size_t)type_registers(type) * REGISTER_SIZE;
    uint64_t bits = to_bits(type, raw);

    for (size_t i = size; i-- > 0; bits >>= 8)
        registers[position(i, size, order)] = (uint8_t)bits;
}

struct number codec_decode_number(const uint8_t *registers, enum type type, enum order order)
{
    size_t size = (size_t)type_registers(type) * REGISTER_SIZE;
    uint64_t bits = 0;

    for (size_t i = 0; i < size; i++)
        bits = bits << 8 | registers[position(i, size, order)];
    return from_bits(type, bits);
}

void codec_encode_field(uint8_t *cell, enum type type, uint16_t mask, struct number raw)
{
    codec_merge_bits(cell, mask, (uint16_t)(to_bits(type, raw) << __builtin_ctz(mask)));
}

struct number codec_decode_field(const uint8_t *cell, enum type type, uint16_t mask)
{
    int shift = __builtin_ctz(mask);

    return from_integer(type, (uint64_t)(be16_read(cell) & mask) >> shift,
                        ((uint64_t)mask >> shift) / 2 + 1);
}

void codec_merge_bits(uint8_t *cell, uint16_t mask, uint16_t bits)
{
    be16_write(cell, (uint16_t)((be16_read(cell) & ~mask) | (bits & mask)));
}

void codec_encode_string(uint8_t *registers, size_t size, enum order order, const char *text,
                         size_t length)
{
    for (size_t i = 0; i < size; i++)
        registers[i ^ byte_swap(order)] = i < length ? (uint8_t)text[i] : 0;
}

size_t codec_decode_string(const uint8_t *registers, size_t size, enum order order, char *text)
{
    for (size_t i = 0; i < size; i++)
        text[i] = (char)registers[i ^ byte_swap(order)];
    return strnlen(text, size);
}

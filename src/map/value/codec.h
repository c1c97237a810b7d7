/* The types a point can have, and how their raw values lie in registers. */
#pragma once

#include "map/value/number.h"

/* The numbers of both enums are in the hand-over format, and their names in the state database. */
enum type {
    TYPE_UINT16,
    TYPE_INT16,
    TYPE_UINT32,
    TYPE_INT32,
    TYPE_UINT64,
    TYPE_INT64,
    TYPE_FLOAT32,
    TYPE_FLOAT64,
    TYPE_STRING,
    TYPE_BOOL,
    TYPE_UINT8,
    TYPE_INT8,
};

enum {
    TYPE_COUNT = TYPE_INT8 + 1
};

enum order {
    ORDER_ABCD, /* big-endian */
    ORDER_CDAB, /* registers reversed */
    ORDER_BADC, /* bytes swapped in each register */
    ORDER_DCBA, /* both */
};

enum {
    NUMBER_SIZE_MAX = 8
};

/* Indexed by the enums above, and ended by NULL. */
extern const char *const type_names[];
extern const char *const order_names[];

static inline bool type_is_number(enum type type)
{
    return type != TYPE_STRING && type != TYPE_BOOL;
}

static inline bool type_is_float(enum type type)
{
    return type == TYPE_FLOAT32 || type == TYPE_FLOAT64;
}

/* Whether it has fewer numbers than a register. */
static inline bool type_is_narrow(enum type type)
{
    return type == TYPE_BOOL || type == TYPE_UINT8 || type == TYPE_INT8;
}

/* The rest take no string. A bool counts as an integer from 0 to 1. */
unsigned type_registers(enum type type);
bool type_is_signed(enum type type); /* of the integer types */
struct number type_lowest(enum type type);
struct number type_highest(enum type type);

/* Whether it is a whole number in the type's range. */
bool type_holds(enum type type, struct number raw);

/* An integer type must hold `raw`. Decoding gives all of the registers, even outside the type. */
void codec_encode_number(uint8_t *registers, enum type type, enum order order, struct number raw);
struct number codec_decode_number(const uint8_t *registers, enum type type, enum order order);

/* The same for an integer in the bits of one register that `mask` has, which are in a row. */
void codec_encode_field(uint8_t *cell, enum type type, uint16_t mask, struct number raw);
struct number codec_decode_field(const uint8_t *cell, enum type type, uint16_t mask);

/* Gives the bits of a register that are in `mask` the values that they have in `bits`. */
void codec_merge_bits(uint8_t *cell, uint16_t mask, uint16_t bits);

/* Pads with zeros to `size` bytes, which must be even and no less than `length`. */
void codec_encode_string(uint8_t *registers, size_t size, enum order order, const char *text,
                         size_t length);

/* Fills `size` bytes of `text`, and returns its length up to the first zero byte. */
size_t codec_decode_string(const uint8_t *registers, size_t size, enum order order, char *text);

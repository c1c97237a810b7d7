#include "formula/arithmetic.h"

#include <math.h>

enum {
    MAGNITUDE_BITS = 64
};

/* A whole number in two's complement. All higher bits are set if it is negative. */
struct bits {
    uint64_t low;
    bool is_negative;
};

bool operation_gives_integer(enum operation operation, bool of_integers)
{
    switch (operation) {
    case OPERATION_SQRT:
    case OPERATION_SIN:
    case OPERATION_COS:
    case OPERATION_ACOS:
    case OPERATION_DIVIDE:
    case OPERATION_POW:
        return false;
    case OPERATION_NEGATE:
    case OPERATION_ABS:
    case OPERATION_ADD:
    case OPERATION_SUBTRACT:
    case OPERATION_MULTIPLY:
    case OPERATION_REMAINDER:
    case OPERATION_MIN:
    case OPERATION_MAX:
        return of_integers;
    default:
        return true;
    }
}

static bool is_negative(const struct number *number)
{
    return number->real < 0;
}

static enum stale_kind set_whole(struct number *result, bool negative, uint64_t magnitude)
{
    *result = number_from_magnitude(negative && magnitude > 0, magnitude);
    return STALE_NOT;
}

static enum stale_kind set_bool(struct number *result, bool value)
{
    return set_whole(result, false, value);
}

static enum stale_kind set_real(struct number *result, double value)
{
    if (!isfinite(value))
        return isnan(value) ? STALE_NOT_A_NUMBER : STALE_OVERFLOW;
    *result = fabs(value) < DOUBLE_EXACT_MAX ? number_from_real(value + 0.0) /* never -0 */
                                             : (struct number){ .real = value };
    return STALE_NOT;
}

static enum stale_kind check_whole(const struct number *number)
{
    if (number->whole)
        return STALE_NOT;
    return fabs(number->real) < DOUBLE_EXACT_MAX ? STALE_NOT_WHOLE : STALE_OVERFLOW;
}

static struct bits to_bits(const struct number *number)
{
    return (struct bits){ is_negative(number) ? 0 - number->magnitude : number->magnitude,
                          is_negative(number) };
}

static enum stale_kind set_bits(struct number *result, struct bits bits)
{
    if (bits.is_negative && bits.low == 0)
        return STALE_OVERFLOW;
    return set_whole(result, bits.is_negative, bits.is_negative ? 0 - bits.low : bits.low);
}

static enum stale_kind complement(struct number *a)
{
    struct bits bits = to_bits(a);

    return a->whole ? set_bits(a, (struct bits){ ~bits.low, !bits.is_negative }) : check_whole(a);
}

static enum stale_kind set_sign(struct number *a, bool negative)
{
    return a->whole ? set_whole(a, negative, a->magnitude)
                    : set_real(a, copysign(a->real, negative ? -1 : 1));
}

static enum stale_kind round_with(double (*function)(double), struct number *a)
{
    return a->whole ? STALE_NOT : set_real(a, function(a->real));
}

enum stale_kind arithmetic_unary(enum operation operation, struct number *a)
{
    switch (operation) {
    case OPERATION_NEGATE:
        return set_sign(a, !is_negative(a));
    case OPERATION_ABS:
        return set_sign(a, false);
    case OPERATION_NOT:
        return set_bool(a, a->real == 0);
    case OPERATION_TO_BOOL:
        return set_bool(a, a->real != 0);
    case OPERATION_COMPLEMENT:
        return complement(a);
    case OPERATION_ROUND:
        return round_with(round, a);
    case OPERATION_FLOOR:
        return round_with(floor, a);
    case OPERATION_CEIL:
        return round_with(ceil, a);
    case OPERATION_TRUNC:
        return round_with(trunc, a);
    case OPERATION_SQRT:
        return set_real(a, sqrt(a->real));
    case OPERATION_SIN:
        return set_real(a, sin(a->real));
    case OPERATION_COS:
        return set_real(a, cos(a->real));
    default:
        return set_real(a, acos(a->real));
    }
}

static enum stale_kind add(bool is_integer, struct number *a, struct number b)
{
    if (a->whole && b.whole && number_add_whole(*a, b, a))
        return STALE_NOT;
    return is_integer ? STALE_OVERFLOW : set_real(a, a->real + b.real);
}

static enum stale_kind subtract(bool is_integer, struct number *a, struct number b)
{
    b.real = -b.real;
    return add(is_integer, a, b);
}

static enum stale_kind multiply(bool is_integer, struct number *a, const struct number *b)
{
    uint64_t product;

    if (a->whole && b->whole && !__builtin_mul_overflow(a->magnitude, b->magnitude, &product))
        return set_whole(a, is_negative(a) != is_negative(b), product);
    return is_integer ? STALE_OVERFLOW : set_real(a, a->real * b->real);
}

static enum stale_kind divide(struct number *a, const struct number *b)
{
    if (b->real == 0)
        return STALE_DIVISION_BY_ZERO;
    if (a->whole && b->whole && a->magnitude % b->magnitude == 0)
        return set_whole(a, is_negative(a) != is_negative(b), a->magnitude / b->magnitude);
    return set_real(a, a->real / b->real);
}

/* It has the sign of `a`, as in C. */
static enum stale_kind take_remainder(struct number *a, const struct number *b)
{
    if (b->real == 0)
        return STALE_DIVISION_BY_ZERO;
    if (a->whole && b->whole)
        return set_whole(a, is_negative(a), a->magnitude % b->magnitude);
    return fabs(a->real) < DOUBLE_EXACT_MAX ? set_real(a, fmod(a->real, b->real)) : STALE_OVERFLOW;
}

static bool raise_exactly(uint64_t base, uint64_t exponent, uint64_t *power)
{
    for (*power = 1; exponent > 0; exponent /= 2) {
        if ((exponent % 2 == 1 && __builtin_mul_overflow(*power, base, power)) ||
            (exponent > 1 && __builtin_mul_overflow(base, base, &base)))
            return false;
    }
    return true;
}

static enum stale_kind raise_to(struct number *a, const struct number *b)
{
    uint64_t power;

    if (a->real == 0 && is_negative(b))
        return STALE_DIVISION_BY_ZERO;
    if (a->whole && b->whole && !is_negative(b) &&
        raise_exactly(a->magnitude, b->magnitude, &power))
        return set_whole(a, is_negative(a) && b->magnitude % 2 == 1, power);
    return set_real(a, pow(a->real, b->real));
}

static enum stale_kind shift_left(struct number *a, uint64_t count)
{
    if (a->magnitude == 0)
        return STALE_NOT;
    if (count >= MAGNITUDE_BITS || a->magnitude > UINT64_MAX >> count)
        return STALE_OVERFLOW;
    return set_whole(a, is_negative(a), a->magnitude << count);
}

/* It rounds down, so a negative number ends at -1. */
static enum stale_kind shift_right(struct number *a, uint64_t count)
{
    uint64_t sign = is_negative(a);

    return set_whole(a, sign, (count < MAGNITUDE_BITS ? (a->magnitude - sign) >> count : 0) + sign);
}

static enum stale_kind combine_bits(enum operation operation, struct number *a,
                                    const struct number *b)
{
    struct bits x = to_bits(a);
    struct bits y = to_bits(b);

    if (!a->whole || !b->whole)
        return check_whole(a->whole ? b : a);

    switch (operation) {
    case OPERATION_BIT_AND:
        return set_bits(a, (struct bits){ x.low & y.low, x.is_negative && y.is_negative });
    case OPERATION_BIT_OR:
        return set_bits(a, (struct bits){ x.low | y.low, x.is_negative || y.is_negative });
    case OPERATION_BIT_XOR:
        return set_bits(a, (struct bits){ x.low ^ y.low, x.is_negative != y.is_negative });
    default:
        if (y.is_negative)
            return STALE_NEGATIVE_SHIFT;
        return operation == OPERATION_SHIFT_LEFT ? shift_left(a, y.low) : shift_right(a, y.low);
    }
}

static enum stale_kind choose(struct number *a, const struct number *b, bool keeps_a)
{
    *a = keeps_a ? *a : *b;
    return STALE_NOT;
}

enum stale_kind arithmetic_binary(enum operation operation, bool is_integer, struct number *a,
                                  const struct number *b)
{
    switch (operation) {
    case OPERATION_ADD:
        return add(is_integer, a, *b);
    case OPERATION_SUBTRACT:
        return subtract(is_integer, a, *b);
    case OPERATION_MULTIPLY:
        return multiply(is_integer, a, b);
    case OPERATION_DIVIDE:
        return divide(a, b);
    case OPERATION_REMAINDER:
        return take_remainder(a, b);
    case OPERATION_POW:
        return raise_to(a, b);
    case OPERATION_MIN:
        return choose(a, b, number_at_most(*a, *b));
    case OPERATION_MAX:
        return choose(a, b, number_at_most(*b, *a));
    case OPERATION_LESS:
        return set_bool(a, !number_at_most(*b, *a));
    case OPERATION_AT_MOST:
        return set_bool(a, number_at_most(*a, *b));
    case OPERATION_GREATER:
        return set_bool(a, !number_at_most(*a, *b));
    case OPERATION_AT_LEAST:
        return set_bool(a, number_at_most(*b, *a));
    case OPERATION_EQUAL:
        return set_bool(a, number_within(*a, *b, *b));
    case OPERATION_UNEQUAL:
        return set_bool(a, !number_within(*a, *b, *b));
    default:
        return combine_bits(operation, a, b);
    }
}

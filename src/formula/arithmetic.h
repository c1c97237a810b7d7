/*
 * The operators and functions of formulas, on numbers. Whole numbers are exact while their
 * magnitude fits in 64 bits, and all others are doubles. Operands are finite, and so are results.
 */
#pragma once

#include "map/stale_cause.h"

enum operation {
    OPERATION_NEGATE,
    OPERATION_NOT,
    OPERATION_TO_BOOL,
    OPERATION_COMPLEMENT,
    OPERATION_ABS,
    OPERATION_ROUND,
    OPERATION_FLOOR,
    OPERATION_CEIL,
    OPERATION_TRUNC,
    OPERATION_SQRT,
    OPERATION_SIN,
    OPERATION_COS,
    OPERATION_ACOS,

    OPERATION_ADD, /* from here on they take two operands */
    OPERATION_SUBTRACT,
    OPERATION_MULTIPLY,
    OPERATION_DIVIDE,
    OPERATION_REMAINDER,
    OPERATION_POW,
    OPERATION_MIN,
    OPERATION_MAX,
    OPERATION_LESS,
    OPERATION_AT_MOST,
    OPERATION_GREATER,
    OPERATION_AT_LEAST,
    OPERATION_EQUAL,
    OPERATION_UNEQUAL,
    OPERATION_BIT_AND,
    OPERATION_BIT_OR,
    OPERATION_BIT_XOR,
    OPERATION_SHIFT_LEFT,
    OPERATION_SHIFT_RIGHT,
};

/*
 * Whether the result is of an integer type, given whether all operands are. Where such a result
 * leaves 64 bits it has overflowed. Any other goes on as a double, as 1e10 * 1e10 does.
 */
bool operation_gives_integer(enum operation operation, bool of_integers);

/* These replace `*a` with the result, or return why there is none. */
enum stale_kind arithmetic_unary(enum operation operation, struct number *a);
enum stale_kind arithmetic_binary(enum operation operation, bool is_integer, struct number *a,
                                  const struct number *b);

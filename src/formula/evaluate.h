/* Works out an expression from the map's present values. It allocates nothing. */
#pragma once

#include "formula/expression.h"

/*
 * Gives the result, or else returns why there is none. An error in the expression itself has no
 * point yet. Every average takes a sample, even in a branch that the result does not use.
 */
struct stale_cause expression_evaluate(struct expression *expression, usec_t now,
                                       struct number *result);

/* Why a formula can't use an element, if it can't. A fallback in force can be used. */
struct stale_cause input_check(struct point *point, uint32_t index, usec_t now);

/* Moves a value to a point that may be encoded differently. Bytes are never reinterpreted. */
#pragma once

#include "map/point.h"

/*
 * Whether a point that was read from outside has a table, type, size and scaling that go together.
 */
bool point_shape_is_valid(const struct point *point);

/* The part of that which needs no type: a flag or field lies within a register. */
bool point_bits_are_valid(const struct point *point);

/*
 * Gives `to` the values of the elements that both have, if each stays exactly what it was and is
 * one that `to` takes, or is what the config gives it. Otherwise it changes nothing, and says which
 * value doesn't fit in `reason`.
 */
bool convert_value(struct point *to, const struct point *from, struct phrase *reason);

/* Whether an element that both points have holds the same value in each, however it is encoded. */
bool convert_is_same_value(const struct point *a, const struct point *b, uint32_t index);

/* A polled point's `invalid`: the raw number that its remote device gives for "no value". */
#pragma once

#include "map/point.h"

/*
 * Finds the raw number that a user means. A signed integer also takes its bit pattern, such as
 * 0x8000, and a float takes the texts that point_encode() does. It takes nothing that is spelt in
 * hex, as 0x7FC00000 would be meant for a NaN. Not for strings.
 */
bool point_read_invalid(const struct point *point, const struct value *value, const char *spelling,
                        struct number *raw);

/* What that takes, in words. */
struct phrase point_expect_invalid(const struct point *point);

/* The point's `invalid`, with no more digits than its type has. A bit pattern has become signed. */
struct number point_invalid_number(const struct point *point);

bool point_holds_invalid(const struct point *point, const uint8_t *element);

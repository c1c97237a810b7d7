/* A number that is exact over the whole int64 and uint64 ranges, and a double elsewhere. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "util/text.h"

/* Above this a double has no fraction, but only because it has lost its last digits. */
#define DOUBLE_EXACT_MAX 0x1p53

struct number {
    double real;        /* always set; only near the truth for whole numbers past 2^53 */
    uint64_t magnitude; /* set if `whole` */
    bool whole;
};

struct number number_from_magnitude(bool negative, uint64_t magnitude);
struct number number_from_unsigned(uint64_t value);
struct number number_from_signed(int64_t value);
struct number number_from_real(double value);

/*
 * Reads a finite decimal or 0x number, which must fill the text. A leading zero never means octal,
 * and libconfig's L suffix is allowed. It is `whole` by its digits: 1e3 and 5.0 are.
 */
bool number_parse(struct number *number, const char *text);

/* A whole number from 0 to `max`, or else -1. The text may be NULL. */
int number_parse_count(const char *text, int max);

/* For the end of a complaint about text such as 21,5 or 1,000; else "". */
const char *number_comma_hint(const char *text);

/* False if either is NaN. */
bool number_at_most(struct number a, struct number b);

/* False if any is NaN. */
bool number_within(struct number number, struct number low, struct number high);

/* Of two whole numbers. Returns false if the magnitude would not fit in 64 bits. */
bool number_add_whole(struct number a, struct number b, struct number *sum);

/* Whole numbers in full, others with the fewest digits that read back as the same double. */
struct phrase number_format(struct number number);

/* The double with the fewest decimal digits that rounds to this float: 0.1, not 0.100000001. */
struct number number_from_float(float value);

/* A large double is whole by accident: its last digits are not worth showing. */
struct number number_from_double(double value);

/* Rounds to `digits` significant decimal digits. */
struct number number_round(double value, int digits);

#include "map/value/number.h"

#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <sys/param.h>

#define DIGITS "0123456789"
#define HEX_DIGITS DIGITS "abcdefABCDEF"
#define TWO_TO_THE_64 0x1p64

enum {
    EXPONENT_MAX = 1000000, /* beyond any double, whatever digits stand before it */
};

struct number number_from_magnitude(bool negative, uint64_t magnitude)
{
    double real = (double)magnitude;

    return (struct number){ negative ? -real : real, magnitude, true };
}

struct number number_from_unsigned(uint64_t value)
{
    return number_from_magnitude(false, value);
}

struct number number_from_signed(int64_t value)
{
    return number_from_magnitude(value < 0, value < 0 ? 0 - (uint64_t)value : (uint64_t)value);
}

struct number number_from_real(double value)
{
    if (fabs(value) < TWO_TO_THE_64 && value == trunc(value))
        return number_from_magnitude(signbit(value), (uint64_t)fabs(value));
    return (struct number){ .real = value };
}

static bool is_integer_end(const char *text)
{
    return strcmp(text, "") == 0 || strcmp(text, "L") == 0 || strcmp(text, "LL") == 0;
}

static bool parse_hex(struct number *number, bool negative, const char *digits)
{
    size_t length = strspn(digits, HEX_DIGITS);

    if (length == 0 || length - strspn(digits, "0") > 16 || !is_integer_end(digits + length))
        return false;
    *number = number_from_magnitude(negative, strtoull(digits, NULL, 16));
    return true;
}

/* The digits from `digits` to `end`, the first `n_whole` of which stand before the point. */
static bool exact_magnitude(const char *digits, const char *end, long n_whole, uint64_t *result)
{
    uint64_t magnitude = 0;

    while (digits < end || (n_whole > 0 && magnitude != 0)) {
        int c = digits < end ? (unsigned char)*digits++ : '0';
        if (c == '.')
            continue;

        unsigned digit = (unsigned)(c - '0');
        if (n_whole-- <= 0) {
            if (digit != 0)
                return false;
        } else if (__builtin_mul_overflow(magnitude, 10, &magnitude) ||
                   __builtin_add_overflow(magnitude, digit, &magnitude)) {
            return false;
        }
    }
    *result = magnitude;
    return true;
}

static bool parse_decimal(struct number *number, bool negative, const char *digits)
{
    size_t n_whole = strspn(digits, DIGITS);
    const char *mantissa_end = digits + n_whole;
    char *end;

    if (*mantissa_end == '.')
        mantissa_end += 1 + strspn(mantissa_end + 1, DIGITS);
    if (mantissa_end == digits)
        return false;

    double real = strtod(digits, &end);
    if (end == digits || !isfinite(real) ||
        !(end == digits + n_whole ? is_integer_end(end) : !*end))
        return false;

    long exponent = end > mantissa_end ? strtol(mantissa_end + 1, NULL, 10) : 0;
    exponent = MAX(MIN(exponent, EXPONENT_MAX), -EXPONENT_MAX);

    *number = (struct number){ .real = negative ? -real : real };
    number->whole =
        exact_magnitude(digits, mantissa_end, (long)n_whole + exponent, &number->magnitude);
    return true;
}

bool number_parse(struct number *number, const char *text)
{
    bool negative = text[0] == '-';

    if (text[0] == '-' || text[0] == '+')
        text++;
    if (text[0] == '0' && (text[1] == 'x' || text[1] == 'X'))
        return parse_hex(number, negative, text + 2);
    return parse_decimal(number, negative, text);
}

int number_parse_count(const char *text, int max)
{
    struct number number;

    if (!text || !number_parse(&number, text) || !number.whole)
        return -1;
    return number.real >= 0 && number.real <= max ? (int)number.magnitude : -1;
}

const char *number_comma_hint(const char *text)
{
    bool looks_like_one = text[strspn(text, "+-0123456789.,")] == '\0';

    return looks_like_one && strchr(text, ',') ? "; a number has a decimal point and no commas"
                                               : "";
}

bool number_at_most(struct number a, struct number b)
{
    /* Only large whole numbers can differ and still share a double. */
    if (a.real != b.real || !a.whole || !b.whole)
        return a.real <= b.real;
    return a.real < 0 ? a.magnitude >= b.magnitude : a.magnitude <= b.magnitude;
}

bool number_add_whole(struct number a, struct number b, struct number *sum)
{
    struct number larger = a.magnitude >= b.magnitude ? a : b;
    uint64_t smaller = MIN(a.magnitude, b.magnitude);
    uint64_t magnitude = larger.magnitude - smaller;

    if ((a.real < 0) == (b.real < 0) &&
        __builtin_add_overflow(larger.magnitude, smaller, &magnitude))
        return false;
    *sum = number_from_magnitude(larger.real < 0 && magnitude > 0, magnitude);
    return true;
}

bool number_within(struct number number, struct number low, struct number high)
{
    return number_at_most(low, number) && number_at_most(number, high);
}

/*
 * Scales by a power of ten that a double holds exactly, so the one division at the end rounds as
 * strtod() would. Returns false where that is not enough to be sure of the result.
 */
static bool round_digits_quickly(double value, int digits, double *rounded)
{
    static const double powers[] = { 1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                     1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                     1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22 };
    double size = fabs(value);
    size_t places = 0;

    if (digits > DBL_DIG || !(size < powers[digits]))
        return false;
    while (size * powers[places] < powers[digits - 1]) {
        if (++places == ARRAY_SIZE(powers))
            return false;
    }

    double scaled = size * powers[places];
    double whole = (double)(int64_t)(scaled + 0.5);
    *rounded = copysign(whole / powers[places], value);
    return whole - scaled != 0.5;
}

static double round_digits(double value, int digits)
{
    char text[32];
    double rounded = value;

    if (value == 0 || round_digits_quickly(value, digits, &rounded))
        return rounded;
    snprintf(text, sizeof(text), "%.*g", digits, value);
    return strtod(text, NULL);
}

struct number number_from_double(double value)
{
    return fabs(value) < 1e15 ? number_from_real(value) : (struct number){ .real = value };
}

struct number number_round(double value, int digits)
{
    return number_from_double(round_digits(value, digits));
}

struct number number_from_float(float value)
{
    int digits = FLT_DIG;

    while (digits < FLT_DECIMAL_DIG && (float)round_digits(value, digits) != value)
        digits++;
    return number_round(value, digits);
}

struct phrase number_format(struct number number)
{
    const char *sign = signbit(number.real) ? "-" : "";
    int digits = DBL_DIG;

    if (isnan(number.real))
        return phrase_format("NaN");
    if (isinf(number.real))
        return phrase_format("%sInfinity", sign);
    if (number.whole)
        return phrase_format("%s%" PRIu64, sign, number.magnitude);

    while (digits < DBL_DECIMAL_DIG && round_digits(number.real, digits) != number.real)
        digits++;
    return phrase_format("%.*g", digits, number.real);
}

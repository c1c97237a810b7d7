#include "map/value/scaling.h"

#include <float.h>
#include <math.h>

/* How far rounding, of the three inputs and of two operations, can move the raw result. */
static double uncertainty(struct scaling scaling, double value)
{
    if (scaling_is_none(scaling) || !isfinite(value))
        return 0;
    return 2 * DBL_EPSILON * (fabs(value) + fabs(scaling.offset)) / fabs(scaling.scale);
}

static double to_float(enum type type, double quotient, double margin, enum rounding rounding)
{
    if (rounding != ROUND_VALUE)
        quotient += rounding == ROUND_UP ? -margin : margin;

    /* A client that sends a limit as a float32 has rounded it just so. */
    return type == TYPE_FLOAT32 ? (float)quotient : quotient;
}

static double to_integer(double quotient, double margin, enum rounding rounding)
{
    double nearest_whole = round(quotient);
    double nearest_half = round(quotient * 2) / 2;

    if (fabs(quotient - nearest_whole) <= margin)
        return nearest_whole;
    if (fabs(quotient - nearest_half) <= margin)
        quotient = nearest_half;
    if (rounding == ROUND_VALUE)
        return round(quotient);
    return rounding == ROUND_UP ? ceil(quotient) : floor(quotient);
}

bool scaling_to_raw(struct scaling scaling, enum type type, struct number value,
                    enum rounding rounding, struct number *raw)
{
    double quotient = (value.real - scaling.offset) / scaling.scale;
    double margin = uncertainty(scaling, value.real);

    if (type_is_float(type)) {
        if (!scaling_is_none(scaling))
            quotient += 0.0; /* a negative scale must not make -0 of zero */
        *raw = number_from_real(isnan(quotient) ? NAN : to_float(type, quotient, margin, rounding));
        return isfinite(raw->real) || !isfinite(value.real);
    }

    /* With a scale of 1/3, raw 2 is shown as 0.666666666666667. A limit of that must let it in. */
    struct number nearest = number_from_real(round(quotient) + 0.0);
    if (scaling_is_none(scaling) && (value.whole || rounding == ROUND_VALUE))
        *raw = value;
    else if (rounding != ROUND_VALUE && scaling_to_value(scaling, type, nearest).real == value.real)
        *raw = nearest;
    else
        *raw = number_from_real(to_integer(quotient, margin, rounding) + 0.0); /* never -0 */
    return type_holds(type, *raw);
}

bool scaling_is_too_fine(struct scaling scaling, enum type type, struct number value)
{
    return !type_is_float(type) && uncertainty(scaling, value.real) >= 0.5;
}

struct number scaling_to_value(struct scaling scaling, enum type type, struct number raw)
{
    if (type == TYPE_FLOAT32)
        raw = number_from_float((float)raw.real);
    if (type == TYPE_FLOAT64)
        raw = number_from_double(raw.real);
    if (scaling_is_none(scaling))
        return raw;

    double product = raw.real * scaling.scale;
    double value = product + scaling.offset;
    if (!isfinite(value))
        return number_from_real(value);

    /* Digits that the offset cancels were never there: 401 * 0.1 - 40 is 0.1, and no more. */
    double largest = fmax(fabs(product), fabs(scaling.offset));
    double digits = value == 0 ? 0 : DBL_DIG - ceil(fmax(0, log10(largest / fabs(value))));
    return digits < 1 ? number_from_unsigned(0) : number_round(value, (int)digits);
}

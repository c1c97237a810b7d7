#include "map/integral.h"

#include <math.h>

static bool encode(const struct point *point, struct number number, uint8_t *element)
{
    return isfinite(number.real) &&
           point_encode(point, &(struct value){ .kind = VALUE_NUMBER, .number = number },
                        element) == FIT_OK;
}

static void stop_at_limit(const struct point *point, double wanted, uint8_t *element)
{
    struct number lowest = point_lowest_raw(point);
    struct number highest = point_highest_raw(point);
    double raw = (wanted - point->scaling.offset) / point->scaling.scale;

    if (point->limited && isfinite(point->raw_min.real))
        lowest = point->raw_min;
    if (point->limited && isfinite(point->raw_max.real))
        highest = point->raw_max;
    if (raw <= lowest.real || raw >= highest.real)
        point_encode_raw(point, raw <= lowest.real ? lowest : highest, element);
}

double integral_add(const struct point *point, double amount, uint8_t *element)
{
    struct number before = point_decode_number(point, element);
    struct number step = number_from_real(floor(amount + 0.5));
    struct number sum;

    if (point_is_whole(point)) {
        if (step.whole && number_add_whole(before, step, &sum) && encode(point, sum, element))
            return amount - step.real;
    } else if (encode(point, number_from_double(before.real + amount), element)) {
        return amount - (point_decode_number(point, element).real - before.real);
    }
    stop_at_limit(point, before.real + amount, element);
    return 0;
}

double integral_total(const struct point *point)
{
    return point_decode_number(point, point->cells).real + point_formula_state(point)->remainder;
}

bool integral_set(struct point *point, double total)
{
    if (!encode(point, number_from_double(point_is_whole(point) ? floor(total + 0.5) : total),
                point->cells))
        return false;
    point_formula_state(point)->remainder = total - point_decode_number(point, point->cells).real;
    return true;
}

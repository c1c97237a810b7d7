#include "map/invalid.h"

static uint64_t all_ones(const struct point *point)
{
    unsigned n_bits = point->bit != NO_BIT ? point_count_bits(point) : point->width * REGISTER_BITS;

    return UINT64_MAX >> (64 - n_bits);
}

/* A narrow type may fill its register with it, as an int8 does with 0x8000. */
static struct number lowest(const struct point *point)
{
    return type_is_signed(point->type) ? number_from_magnitude(true, all_ones(point) / 2 + 1)
                                       : number_from_unsigned(0);
}

static bool read_float(const struct point *point, const struct value *value, struct number *raw)
{
    struct point plain = { .table = point->table,
                           .width = point->width,
                           .bit = NO_BIT,
                           .type = point->type,
                           .scaling = SCALING_NONE };
    uint8_t element[NUMBER_SIZE_MAX];

    if (point_encode(&plain, value, element) != FIT_OK)
        return false;
    *raw = point_decode_raw(&plain, element);
    return true;
}

bool point_read_invalid(const struct point *point, const struct value *value, const char *spelling,
                        struct number *raw)
{
    if (type_is_float(point->type))
        return !strcasestr(spelling, "0x") && read_float(point, value, raw);
    if (value->kind != VALUE_NUMBER || !value->number.whole ||
        !number_within(value->number, lowest(point), number_from_unsigned(all_ones(point))))
        return false;

    bool has_sign_bit = type_is_signed(point->type) && value->number.real > 0 &&
                        value->number.magnitude > all_ones(point) / 2;
    *raw = has_sign_bit ? number_from_magnitude(true, all_ones(point) - value->number.magnitude + 1)
                        : value->number;
    return true;
}

struct phrase point_expect_invalid(const struct point *point)
{
    if (type_is_float(point->type))
        return phrase_format("a decimal number before scaling, or \"NaN\"; not a bit pattern");
    return phrase_format("a whole number before scaling, from %s to %s",
                         number_format(lowest(point)).text,
                         number_format(number_from_unsigned(all_ones(point))).text);
}

struct number point_invalid_number(const struct point *point)
{
    return scaling_to_value(SCALING_NONE, point->type, *point->invalid);
}

bool point_holds_invalid(const struct point *point, const uint8_t *element)
{
    if (!point->invalid)
        return false;

    struct number raw = point_decode_raw(point, element);
    return isnan(point->invalid->real) ? isnan(raw.real)
                                       : number_within(raw, *point->invalid, *point->invalid);
}

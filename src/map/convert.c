#include "map/convert.h"

#include <math.h>
#include <sys/param.h>

enum {
    ELEMENT_SIZE_MAX = STRING_REGISTERS_MAX * REGISTER_SIZE
};

bool point_bits_are_valid(const struct point *point)
{
    if (point->bit == NO_BIT)
        return point->field_bits == 0;
    return point->bit >= 0 && (unsigned)point->bit + point_count_bits(point) <= REGISTER_BITS &&
           !table_holds_bits(point->table);
}

static bool width_suits_type(const struct point *point)
{
    if (point->type == TYPE_BOOL)
        return point->width == 1 && point->field_bits == 0;
    if (table_holds_bits(point->table))
        return false;
    if (point->type == TYPE_STRING)
        return point->bit == NO_BIT && point->width >= 1 && point->width <= STRING_REGISTERS_MAX;
    return point->width == type_registers(point->type) &&
           (point->bit == NO_BIT || (point->width == 1 && point->field_bits > 0));
}

bool point_shape_is_valid(const struct point *point)
{
    return (unsigned)point->table < TABLE_KIND_COUNT && (unsigned)point->type < TYPE_COUNT &&
           (unsigned)point->order <= ORDER_DCBA && point_bits_are_valid(point) &&
           width_suits_type(point) && point->count >= 1 && point->count <= ADDRESS_SPACE &&
           (table_has_files(point->table) || point->address < ADDRESS_SPACE) &&
           point_ends_in_table(point) && isfinite(point->scaling.offset) &&
           isfinite(point->scaling.scale) && point->scaling.scale != 0;
}

static bool same_encoding(const struct point *a, const struct point *b)
{
    return a->type == b->type && a->type != TYPE_BOOL && a->bit == NO_BIT && b->bit == NO_BIT &&
           a->width == b->width && a->order == b->order && a->scaling.scale == b->scaling.scale &&
           a->scaling.offset == b->scaling.offset;
}

static bool same_number(struct number a, struct number b)
{
    return (isnan(a.real) && isnan(b.real)) || number_within(a, b, b);
}

/* `element` holds the present cells, and may be overwritten when this fails. */
static bool convert_element(const struct point *to, uint8_t *element, const struct point *from,
                            const uint8_t *old)
{
    char text[ELEMENT_SIZE_MAX + 1];
    struct value value = { .kind = VALUE_NUMBER };

    if (same_encoding(to, from)) {
        memcpy(element, old, point_element_size(to));
        return !point_is_restricted(to) || point_accepts(to, element);
    }
    if (from->type != to->type && !(type_is_number(from->type) && type_is_number(to->type)))
        return false;

    if (from->type == TYPE_BOOL) {
        value = (struct value){ .kind = VALUE_BOOL, .flag = point_decode_bool(from, old) };
    } else if (from->type == TYPE_STRING) {
        text[codec_decode_string(old, point_element_size(from), from->order, text)] = '\0';
        value = (struct value){ .kind = VALUE_TEXT, .text = text };
    } else {
        value.number = point_decode_number(from, old);
    }
    return point_encode(to, &value, element) == FIT_OK &&
           (value.kind != VALUE_NUMBER ||
            same_number(value.number, point_decode_number(to, element)));
}

static struct point without_limits(const struct point *point)
{
    struct point copy = *point;

    copy.limited = false;
    copy.states = NULL;
    return copy;
}

/* A point with no `value` starts at zero even outside its limits, and an array may keep some. */
static bool is_as_configured(const struct point *to, const struct point *from, uint32_t index)
{
    size_t size = point_element_size(to);
    const uint8_t *configured = (to->initial ? to->initial : to->cells) + index * size;
    struct point unlimited = without_limits(to);
    uint8_t trial[NUMBER_SIZE_MAX];

    if (!point_is_restricted(to))
        return false;
    memcpy(trial, configured, size);
    return convert_element(&unlimited, trial, from, point_element(from, index)) &&
           memcmp(trial, configured, size) == 0;
}

static struct phrase explain(const struct point *to, const struct point *from, uint32_t index)
{
    struct phrase value = point_format(from, point_element(from, index));
    struct point unlimited = without_limits(to);
    uint8_t trial[ELEMENT_SIZE_MAX] = { 0 };

    if (convert_element(&unlimited, trial, from, point_element(from, index)))
        return phrase_format("%s is %s; it takes %s", value.text,
                             to->states ? "none of its states" : "outside its limits",
                             point_format_accepted(to).text);
    return phrase_format("the %s %s can't be held exactly; it takes %s", type_names[from->type],
                         value.text, point_expectation(to, FIT_OUTSIDE_TYPE).text);
}

bool convert_value(struct point *to, const struct point *from, struct phrase *reason)
{
    uint32_t count = MIN(to->count, from->count);
    uint8_t trial[ELEMENT_SIZE_MAX];

    if (same_encoding(to, from) && !point_is_restricted(to)) {
        memcpy(to->cells, from->cells, count * point_element_size(to));
        return true;
    }

    for (uint32_t i = 0; i < count; i++) {
        memcpy(trial, point_element(to, i), point_element_size(to));
        if (!convert_element(to, trial, from, point_element(from, i)) &&
            !is_as_configured(to, from, i)) {
            *reason = explain(to, from, i);
            return false;
        }
    }

    struct point unlimited = without_limits(to);
    for (uint32_t i = 0; i < count; i++)
        convert_element(&unlimited, point_element(to, i), from, point_element(from, i));
    return true;
}

bool convert_is_same_value(const struct point *a, const struct point *b, uint32_t index)
{
    size_t size = point_element_size(a);
    uint8_t trial[ELEMENT_SIZE_MAX];

    if (same_encoding(a, b))
        return memcmp(point_element(a, index), point_element(b, index), size) == 0;

    struct point unlimited = without_limits(a);
    memcpy(trial, point_element(a, index), size);
    return convert_element(&unlimited, trial, b, point_element(b, index)) &&
           memcmp(trial, point_element(a, index), size) == 0;
}

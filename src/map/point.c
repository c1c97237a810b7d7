#include "map/point.h"

#include <math.h>
#include <strings.h>

#include "util/bytes.h"

enum {
    STATES_TEXT_SIZE = 120, /* once a list of states is this long, the rest is left out */
};

void point_clear(struct point *point)
{
    freep(&point->name);
    freep(&point->states);
    freep(&point->formula);
    freep(&point->valid_while);
    freep(&point->unit);
    freep(&point->description);
    freep(&point->fallback);
    freep(&point->initial);
    freep(&point->source);
    freep(&point->invalid);
    freep(&point->command_topic);
}

struct value value_from_text(const char *text)
{
    static const char *const flags[] = { "false", "true", "off", "on" };
    struct value value = { .kind = VALUE_NUMBER };

    if (number_parse(&value.number, text))
        return value;
    for (size_t i = 0; i < ARRAY_SIZE(flags); i++) {
        if (strcasecmp(text, flags[i]) == 0)
            return (struct value){ .kind = VALUE_BOOL, .flag = i % 2 };
    }
    return (struct value){ .kind = VALUE_TEXT, .text = text };
}

struct value point_value_from_text(const struct point *point, const char *text)
{
    if (point->states && states_find_word(point->states, text))
        return (struct value){ .kind = VALUE_TEXT, .text = text };
    return value_from_text(text);
}

struct number point_lowest_raw(const struct point *point)
{
    if (point->field_bits > 0 && type_is_signed(point->type))
        return number_from_signed(-(INT64_C(1) << (point->field_bits - 1)));
    return type_lowest(point->type);
}

struct number point_highest_raw(const struct point *point)
{
    if (point->field_bits == 0)
        return type_highest(point->type);
    return number_from_unsigned((1U << (point->field_bits - type_is_signed(point->type))) - 1);
}

bool point_scale_to_raw(const struct point *point, struct number value, enum rounding rounding,
                        struct number *raw)
{
    return scaling_to_raw(point->scaling, point->type, value, rounding, raw) &&
           (point->field_bits == 0 ||
            number_within(*raw, point_lowest_raw(point), point_highest_raw(point)));
}

struct number point_decode_raw(const struct point *point, const uint8_t *element)
{
    if (point->bit != NO_BIT)
        return codec_decode_field(element, point->type, point_bits(point));
    if (table_holds_bits(point->table))
        return number_from_unsigned(*element);
    return codec_decode_number(element, point->type, point->order);
}

void point_encode_raw(const struct point *point, struct number raw, uint8_t *element)
{
    if (point->bit != NO_BIT)
        codec_encode_field(element, point->type, point_bits(point), raw);
    else if (table_holds_bits(point->table))
        *element = (uint8_t)raw.magnitude;
    else
        codec_encode_number(element, point->type, point->order, raw);
}

static bool raw_within_limits(const struct point *point, struct number raw)
{
    /* Doubles may round two numbers to one, but never reorder them, so only a tie needs more. */
    return !point->limited || (point->raw_min.real < raw.real && raw.real < point->raw_max.real) ||
           number_within(raw, point->raw_min, point->raw_max);
}

static enum fit check_raw(const struct point *point, struct number raw)
{
    if (point->states)
        return states_find_raw(point->states, raw) ? FIT_OK : FIT_NO_STATE;
    return raw_within_limits(point, raw) ? FIT_OK : FIT_OUTSIDE_LIMITS;
}

static enum fit encode_checked(const struct point *point, struct number raw, uint8_t *element)
{
    enum fit fit = check_raw(point, raw);

    if (fit == FIT_OK && element)
        point_encode_raw(point, raw, element);
    return fit;
}

static enum fit encode_bool(const struct point *point, const struct value *value, uint8_t *element)
{
    struct number raw =
        value->kind == VALUE_BOOL ? number_from_unsigned(value->flag) : value->number;

    if (value->kind == VALUE_TEXT || !type_holds(TYPE_BOOL, raw))
        return FIT_OUTSIDE_TYPE;
    return encode_checked(point, raw, element);
}

static enum fit encode_string(const struct point *point, const struct value *value,
                              uint8_t *element)
{
    size_t size = point_element_size(point);

    if (value->kind != VALUE_TEXT || strlen(value->text) > size)
        return FIT_OUTSIDE_TYPE;
    if (element)
        codec_encode_string(element, size, point->order, value->text, strlen(value->text));
    return FIT_OK;
}

static bool value_to_number(const struct value *value, struct number *number)
{
    static const struct {
        const char *text;
        double real;
    } named[] = { { "NaN", NAN },
                  { "Infinity", INFINITY },
                  { "-Infinity", -INFINITY },
                  { "inf", INFINITY },
                  { "-inf", -INFINITY } };

    for (size_t i = 0; value->kind == VALUE_TEXT && i < ARRAY_SIZE(named); i++) {
        if (strcasecmp(value->text, named[i].text) == 0) {
            *number = number_from_real(named[i].real);
            return true;
        }
    }
    *number = value->number;
    return value->kind == VALUE_NUMBER;
}

static enum fit encode_number(const struct point *point, const struct value *value,
                              uint8_t *element)
{
    struct number number;
    struct number raw;

    if (!value_to_number(value, &number) || !point_scale_to_raw(point, number, ROUND_VALUE, &raw))
        return FIT_OUTSIDE_TYPE;
    if (scaling_is_too_fine(point->scaling, point->type, number))
        return FIT_TOO_FINE;
    return encode_checked(point, raw, element);
}

static enum fit encode_word(const struct point *point, const char *word, uint8_t *element)
{
    const struct state *state = states_find_word(point->states, word);

    return state ? encode_checked(point, state->raw, element) : FIT_NO_STATE;
}

enum fit point_encode(const struct point *point, const struct value *value, uint8_t *element)
{
    if (point->states && value->kind == VALUE_TEXT)
        return encode_word(point, value->text, element);
    if (point->type == TYPE_BOOL)
        return encode_bool(point, value, element);
    if (point->type == TYPE_STRING)
        return encode_string(point, value, element);
    return encode_number(point, value, element);
}

enum fit point_set_limit(struct point *point, struct number limit, bool is_min)
{
    /* A negative scale turns the lowest value into the highest raw one. */
    bool is_raw_min = is_min == (point->scaling.scale > 0);

    if (!point->limited) {
        point->raw_min = number_from_real(-INFINITY);
        point->raw_max = number_from_real(INFINITY);
        point->limited = true;
    }
    if (!point_scale_to_raw(point, limit, is_raw_min ? ROUND_UP : ROUND_DOWN,
                            is_raw_min ? &point->raw_min : &point->raw_max))
        return FIT_OUTSIDE_TYPE;
    return scaling_is_too_fine(point->scaling, point->type, limit) ? FIT_TOO_FINE : FIT_OK;
}

struct number point_decode_number(const struct point *point, const uint8_t *element)
{
    return scaling_to_value(point->scaling, point->type, point_decode_raw(point, element));
}

bool point_accepts(const struct point *point, const uint8_t *element)
{
    struct number raw = point_decode_raw(point, element);

    return (!point_is_narrow(point) || type_holds(point->type, raw)) &&
           check_raw(point, raw) == FIT_OK;
}

const char *point_word(const struct point *point, const uint8_t *element)
{
    const struct state *state =
        point->states ? states_find_raw(point->states, point_decode_raw(point, element)) : NULL;

    return state ? state->word : NULL;
}

bool point_decode_bool(const struct point *point, const uint8_t *element)
{
    return table_holds_bits(point->table) ? *element : be16_read(element) & point_bits(point);
}

static struct phrase format_raw(const struct point *point, struct number raw)
{
    return number_format(scaling_to_value(point->scaling, point->type, raw));
}

static struct phrase format_state(const struct point *point, const struct state *state)
{
    return phrase_format("%s (%s)", format_raw(point, state->raw).text, state->word);
}

struct phrase point_format(const struct point *point, const uint8_t *element)
{
    const char *word = point_word(point, element);

    if (word)
        return format_state(point, &(struct state){ point_decode_raw(point, element), word });
    if (point->type == TYPE_BOOL && type_holds(TYPE_BOOL, point_decode_raw(point, element)))
        return phrase_format("%s", point_decode_bool(point, element) ? "true" : "false");
    if (point->type != TYPE_STRING)
        return number_format(point_decode_number(point, element));

    char text[STRING_REGISTERS_MAX * REGISTER_SIZE];
    size_t length = codec_decode_string(element, point_element_size(point), point->order, text);
    return phrase_format("\"%s\"", text_excerpt(text, length).text);
}

struct phrase point_format_bits(const struct point *point)
{
    if (point->field_bits > 1)
        return phrase_format(" bits %d-%d", point->bit, point->bit + point->field_bits - 1);
    return point->bit == NO_BIT ? phrase_format("%s", "") : phrase_format(" bit %d", point->bit);
}

static struct phrase format_span(const struct point *point, struct number raw_low,
                                 struct number raw_high)
{
    struct number low = point->scaling.scale > 0 ? raw_low : raw_high;
    struct number high = point->scaling.scale > 0 ? raw_high : raw_low;

    if (isinf(high.real))
        return phrase_format("of at least %s", format_raw(point, low).text);
    if (isinf(low.real))
        return phrase_format("of at most %s", format_raw(point, high).text);
    return phrase_format("from %s to %s", format_raw(point, low).text,
                         format_raw(point, high).text);
}

struct phrase point_format_limits(const struct point *point)
{
    return format_span(point, point->raw_min, point->raw_max);
}

struct phrase point_format_states(const struct point *point)
{
    const struct states *states = point->states;
    struct phrase phrase = format_state(point, &states->by_raw[0]);
    size_t i = 1;

    for (; i < states->count && strlen(phrase.text) < STATES_TEXT_SIZE; i++)
        phrase_append(&phrase, "%s%s", i + 1 < states->count ? ", " : " or ",
                      format_state(point, &states->by_raw[i]).text);
    if (i < states->count)
        phrase_append(&phrase, " or %zu more", states->count - i);
    return phrase;
}

struct phrase point_format_accepted(const struct point *point)
{
    if (point->states)
        return phrase_format("only %s", point_format_states(point).text);
    if (point->type == TYPE_BOOL)
        return phrase_format("only 0 or 1");

    /* Where it has no limit, a narrow type's own end is what stops a client. */
    bool has_min = point->limited && isfinite(point->raw_min.real);
    bool has_max = point->limited && isfinite(point->raw_max.real);
    struct phrase span =
        point_is_narrow(point)
            ? format_span(point, has_min ? point->raw_min : type_lowest(point->type),
                          has_max ? point->raw_max : type_highest(point->type))
            : point_format_limits(point);
    return phrase_format("values %s", span.text);
}

static struct phrase describe_number_type(const struct point *point)
{
    bool scaled = !scaling_is_none(point->scaling);

    return phrase_format(
        "a %s %s (%s%s%s)", scaled || type_is_float(point->type) ? "number" : "whole number",
        format_span(point, point_lowest_raw(point), point_highest_raw(point)).text,
        scaled ? "scaled " : "", type_names[point->type], point_format_bits(point).text);
}

struct phrase point_expectation(const struct point *point, enum fit fit)
{
    if (point->states)
        return phrase_format("one of its states: %s", point_format_states(point).text);
    if (fit == FIT_OUTSIDE_LIMITS)
        return phrase_format("a number %s (its min and max%s)", point_format_limits(point).text,
                             scaling_is_none(point->scaling) ? "" : ", in steps of its scale");
    if (fit == FIT_TOO_FINE)
        return phrase_format("a number whose raw form has at most 15 digits; "
                             "only a point without scale and offset is exact beyond that");
    if (point->type == TYPE_BOOL)
        return phrase_format("true or false");
    if (point->type == TYPE_STRING)
        return phrase_format("text of at most %zu bytes (length = %u)", point_element_size(point),
                             point->width);
    return describe_number_type(point);
}

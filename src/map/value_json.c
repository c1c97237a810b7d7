#include "map/value_json.h"

#include <math.h>

struct json_object *render_number(struct number number)
{
    /* Many parsers, json-c among them, take a bare -0 for the integer 0. */
    struct phrase text =
        number.real == 0 && signbit(number.real) ? phrase_format("-0.0") : number_format(number);

    return isfinite(number.real) ? json_object_new_double_s(number.real, text.text)
                                 : json_object_new_string(text.text);
}

struct json_object *render_value(const struct point *type, const uint8_t *element)
{
    if (type->type == TYPE_BOOL)
        return json_object_new_boolean(point_decode_bool(type, element));
    if (type->type != TYPE_STRING)
        return render_number(point_decode_number(type, element));

    char text[STRING_REGISTERS_MAX * REGISTER_SIZE];
    size_t length = codec_decode_string(element, point_element_size(type), type->order, text);
    return json_object_new_string_len(text, (int)length);
}

struct json_object *render_states(const struct point *point)
{
    struct json_object *pairs = json_object_new_array();

    for (size_t i = 0; i < point->states->count; i++) {
        const struct state *state = &point->states->by_raw[i];
        struct json_object *pair = json_object_new_array();

        json_push(pair, render_number(scaling_to_value(point->scaling, point->type, state->raw)));
        json_push(pair, json_object_new_string(state->word));
        json_push(pairs, pair);
    }
    return pairs;
}

struct json_object *render_values(struct target target, const uint8_t *cells)
{
    const struct point *type = target_type(target);

    if (!target_is_array(target))
        return render_value(type, cells);

    struct json_object *array = json_object_new_array();
    for (size_t i = 0; i < type->count; i++)
        json_push(array, render_value(type, cells + i * point_element_size(type)));
    return array;
}

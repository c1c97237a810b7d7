#include "sources/payload.h"

#include <math.h>

#include "map/supply.h"
#include "util/unicode.h"

#define SPACE " \t\r\n"

enum {
    PAYLOAD_DEPTH_MAX = 32
};

void payload_clear(struct payload *payload)
{
    json_object_putp(&payload->json);
}

static bool refuse(struct phrase *error, const char *found, const char *expected)
{
    *error = phrase_format("found \"%s\", expected %s", text_excerpt(found, strlen(found)).text,
                           expected);
    return false;
}

/*
 * Sensors know nothing of a register's type, so a fraction is rounded and ON is 1. They send "nan"
 * when they have no value, so that is not one.
 */
static bool to_value(const struct point *type, const char *text, struct value *value)
{
    if (type->type == TYPE_STRING) {
        *value = (struct value){ .kind = VALUE_TEXT, .text = text };
        return strcmp(text, "unavailable") != 0 && strcmp(text, "null") != 0;
    }

    text += strspn(text, SPACE);
    size_t length = strcspn(text, SPACE);
    size_t quote = length > 2 && text[0] == '"' && text[length - 1] == '"';
    struct phrase word = phrase_format("%.*s", (int)(length - 2 * quote), text + quote);

    *value = value_from_text(word.text);
    if (length >= sizeof(word.text) || text[length + strspn(text + length, SPACE)] != '\0' ||
        value->kind == VALUE_TEXT)
        return false;
    if (type->type == TYPE_BOOL)
        return true;
    if (value->kind == VALUE_BOOL)
        *value =
            (struct value){ .kind = VALUE_NUMBER, .number = number_from_unsigned(value->flag) };
    if (!value->number.whole && !type_is_float(type->type) && scaling_is_none(type->scaling))
        value->number = number_from_real(round(value->number.real) + 0.0);
    return true;
}

/* With no batch it only checks. */
static bool stage_text(const char *text, struct target target, struct batch *batch,
                       struct phrase *error)
{
    const struct point *type = target_type(target);
    struct value value;
    enum fit fit =
        to_value(type, text, &value) ? point_encode(type, &value, NULL) : FIT_OUTSIDE_TYPE;

    if (fit != FIT_OK)
        return refuse(error, text,
                      phrase_format("%s%s", point_expectation(type, fit).text,
                                    type_is_number(type->type) ? number_comma_hint(text) : "")
                          .text);
    if (!batch)
        return true;

    uint8_t *cells = batch_stage(batch, target);
    if (cells)
        point_encode(type, &value, cells);
    else
        *error = phrase_format("out of memory");
    return cells != NULL;
}

static bool stage_scalar(struct json_object *json, struct target target, struct batch *batch,
                         struct phrase *error)
{
    if (!json || json_object_is_type(json, json_type_object) ||
        json_object_is_type(json, json_type_array))
        return refuse(error, json ? json_object_get_string(json) : "null", "one value");
    return stage_text(json_object_get_string(json), target, batch, error);
}

static bool stage_list(struct json_object *list, struct point *point, struct batch *batch,
                       struct phrase *error)
{
    if (point->count > MQTT_ELEMENTS_MAX)
        return refuse(error, "[...]", "one element at a time, in so long an array");
    if (json_length(list) != point->count)
        return refuse(error, list ? json_object_get_string(list) : "null",
                      phrase_format("a list of %u", point->count).text);
    for (uint32_t i = 0; i < point->count; i++) {
        if (!stage_scalar(json_object_array_get_idx(list, i),
                          (struct target){ point, TARGET_ELEMENT, i }, batch, error))
            return false;
    }
    return true;
}

bool payload_stage(struct payload *payload, const char *pointer, struct target target,
                   struct batch *batch, struct phrase *error)
{
    if (payload->length > PAYLOAD_SIZE_MAX) {
        *error = phrase_format("found %zu bytes, expected at most %d", payload->length,
                               PAYLOAD_SIZE_MAX);
        return false;
    }
    if (!pointer && !target_is_array(target)) {
        if (strlen(payload->text) < payload->length ||
            utf8_valid_length(payload->text, payload->length) < payload->length)
            return refuse(error, payload->text, "UTF-8 text with no zero byte");
        return stage_text(payload->text, target, batch, error);
    }

    if (payload->form == PAYLOAD_UNPARSED)
        payload->form = json_parse(&payload->json, payload->text, payload->length,
                                   PAYLOAD_DEPTH_MAX, &payload->fault)
                            ? PAYLOAD_JSON
                            : PAYLOAD_NOT_JSON;
    if (payload->form == PAYLOAD_NOT_JSON)
        return refuse(error, payload->text,
                      phrase_format("JSON; this is %s", payload->fault.text).text);

    struct json_object *json = payload->json;
    if (pointer && json_pointer_get(payload->json, pointer, &json) != 0)
        return refuse(error, payload->text, phrase_format("a value at %s", pointer).text);
    if (!target_is_array(target))
        return stage_scalar(json, target, batch, error);
    return stage_list(json, target.point, NULL, error) &&
           stage_list(json, target.point, batch, error);
}

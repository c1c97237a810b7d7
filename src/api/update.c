#include "api/update.h"

#include <stdarg.h>
#include <stdio.h>
#include <strings.h>

#include "api/call.h"

PRINTF_LIKE(3, 4)
static bool fail(struct update *update, int status, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(update->error.text, sizeof(update->error.text), format, arguments);
    va_end(arguments);
    update->status = status;
    return false;
}

static bool refuse_value(struct update *update, struct target target, struct json_object *json,
                         const char *expected)
{
    const char *text = json ? json_object_get_string(json) : "null";
    const char *quote =
        json_object_is_type(json, json_type_string) && (!update->as_text || !*text) ? "\"" : "";

    return fail(update, HTTP_BADREQUEST, "%s: found %s%s%s, expected %s",
                target_format(target).text, quote, text_excerpt(text, strlen(text)).text, quote,
                expected);
}

/* What is neither a number nor a bool stays text, for point_encode() to take as NaN or refuse. */
static struct value read_typed(const char *text)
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

static bool to_value(const struct update *update, const struct point *type,
                     struct json_object *json, struct value *value)
{
    bool wants_text = type->type == TYPE_STRING;

    switch (json_object_get_type(json)) {
    case json_type_string:
        *value = (struct value){ .kind = VALUE_TEXT, .text = json_object_get_string(json) };
        if (update->as_text && !wants_text)
            *value = read_typed(value->text);
        return true;
    case json_type_boolean:
    case json_type_int:
    case json_type_double:
        *value = read_typed(json_object_get_string(json));
        return !wants_text;
    default:
        return false;
    }
}

static bool stage_one(struct update *update, struct batch *batch, struct target target,
                      struct json_object *json)
{
    const struct point *type = target_type(target);
    uint8_t *cells = batch_stage(batch, target);
    struct value value;

    if (!cells)
        return fail(update, HTTP_SERVUNAVAIL, "out of memory");

    enum fit fit =
        to_value(update, type, json, &value) ? point_encode(type, &value, cells) : FIT_OUTSIDE_TYPE;
    return fit == FIT_OK || refuse_value(update, target, json, point_expectation(type, fit).text);
}

/* As typed, a list may go without its brackets. Returns NULL if it is no list. */
static struct json_object *parse_list(const char *text)
{
    CLEANUP(buffer_clear) struct buffer list = { 0 };
    struct json_object *json;
    struct phrase error;

    buffer_format(&list, text[0] == '[' ? "%s" : "[%s]", text);
    json_parse(&json, buffer_text(&list), list.length, &error);
    return json;
}

bool update_stage(struct update *update, struct batch *batch, struct target target,
                  struct json_object *value)
{
    if (!target_is_array(target))
        return stage_one(update, batch, target, value);

    bool typed = update->as_text && json_object_is_type(value, json_type_string);
    JSON list = typed ? parse_list(json_object_get_string(value)) : json_object_get(value);
    uint32_t count = target.point->count;

    if (json_length(list) != count)
        return refuse_value(update, target, value,
                            phrase_format("a list of %u value%s, or an element such as %s[0]",
                                          count, plural(count), target.point->name)
                                .text);
    for (uint32_t i = 0; i < count; i++) {
        if (!stage_one(update, batch, (struct target){ target.point, TARGET_ELEMENT, i },
                       json_object_array_get_idx(list, i)))
            return false;
    }
    return true;
}

bool update_stage_object(struct update *update, struct batch *batch, struct json_object *object)
{
    struct json_object_iter member;
    struct target target;

    if (!json_object_is_type(object, json_type_object))
        return fail(update, HTTP_BADREQUEST, "expected an object: {\"POINT\": VALUE, ...}");

    json_object_object_foreachC(object, member) {
        enum lookup lookup =
            target_parse(&target, update->map, member.key, update->suggest, &update->error);
        update->status = lookup_status(lookup);
        if (lookup != LOOKUP_FOUND || !update_stage(update, batch, target, member.val))
            return false;
    }
    return true;
}

bool update_commit(struct update *update, struct batch *batch, usec_t now)
{
    struct refusal refusal =
        batch_commit(batch, update->map, &(struct origin){ .kind = ORIGIN_LOCAL, .time = now });

    return !refusal.kind ||
           fail(update, HTTP_BADREQUEST, "%s", refusal_explain_limits(&refusal).text);
}

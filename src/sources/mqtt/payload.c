#include "sources/mqtt/payload.h"

#include <errno.h>
#include <math.h>
#include <strings.h>

#include "map/source.h"
#include "util/unicode.h"

#define SPACE " \t\r\n"

enum {
    TEXT_SIZE_MAX = STRING_REGISTERS_MAX * REGISTER_SIZE,
    WORD_SIZE_MAX = 383, /* of a number, a bool or a state */
};

void payload_clear(struct payload *payload)
{
    json_paths_clear(&payload->paths);
}

static struct json_span bare(const char *text, size_t length)
{
    return (struct json_span){ .form = FORM_BARE, .text = text, .length = length };
}

static bool refuse(struct phrase *error, struct json_span found, const char *expected)
{
    *error = phrase_format("found \"%s\", expected %s", text_excerpt(found.text, found.length).text,
                           expected);
    return false;
}

static bool is_space(char c)
{
    return c != '\0' && strchr(SPACE, c);
}

/* Without the space around it, and then without its quotes. */
static struct json_span trim(struct json_span text)
{
    const char *start = text.text + strspn(text.text, SPACE);
    const char *end = text.text + text.length;

    while (end > start && is_space(end[-1]))
        end--;

    size_t length = (size_t)(end - start);
    bool is_quoted = length > 2 && *start == '"' && end[-1] == '"';
    return is_quoted ? bare(start + 1, length - 2) : bare(start, length);
}

/* What Home Assistant, Node-RED and sensors send when they have no value. */
static bool is_no_value(struct json_span word)
{
    static const char *const words[] = { "unavailable", "unknown", "undefined", "null", "nan" };

    for (size_t i = 0; i < ARRAY_SIZE(words); i++) {
        if (word.length == strlen(words[i]) && strncasecmp(word.text, words[i], word.length) == 0)
            return true;
    }
    return false;
}

/*
 * Sensors know nothing of a register's type, so a fraction is rounded and ON is 1. Nothing is
 * guessed for a point with states. The value may point into `text`.
 */
static bool to_value(const struct point *type, struct json_span word,
                     char text[static WORD_SIZE_MAX + 1], struct value *value)
{
    if (word.length > WORD_SIZE_MAX || memchr(word.text, '\0', word.length))
        return false;
    *(char *)mempcpy(text, word.text, word.length) = '\0';

    *value = point_value_from_text(type, text);
    if (type->states)
        return true;
    if (value->kind == VALUE_TEXT || type->type == TYPE_BOOL)
        return value->kind != VALUE_TEXT;
    if (value->kind == VALUE_BOOL)
        *value =
            (struct value){ .kind = VALUE_NUMBER, .number = number_from_unsigned(value->flag) };
    if (!value->number.whole && point_is_whole(type))
        value->number = number_from_real(round(value->number.real) + 0.0);
    return true;
}

static bool refuse_fit(struct phrase *error, struct json_span found, const struct point *type,
                       enum fit fit)
{
    struct phrase expected = point_expectation(type, fit);

    if (type_is_number(type->type))
        phrase_append(&expected, "%s",
                      number_comma_hint(text_excerpt(found.text, found.length).text));
    return refuse(error, found, expected.text);
}

/* `text` is followed by a NUL, and `word` is that text trimmed. With no batch it only checks. */
static bool stage_text(struct json_span text, struct json_span word, struct target target,
                       struct batch *batch, struct phrase *error)
{
    const struct point *type = target_type(target);
    bool is_text = type->type == TYPE_STRING;
    struct value value = { .kind = VALUE_TEXT, .text = text.text };
    char copy[WORD_SIZE_MAX + 1];

    if (is_text && is_no_value(word))
        return refuse(error, text, "a value");
    if (is_text ? text.length > point_element_size(type) : !to_value(type, word, copy, &value))
        return refuse_fit(error, text, type, FIT_OUTSIDE_TYPE);

    enum fit fit = point_encode(type, &value, NULL);
    if (fit != FIT_OK)
        return refuse_fit(error, text, type, fit);
    if (is_text && (strlen(text.text) < text.length ||
                    utf8_valid_length(text.text, text.length) < text.length))
        return refuse(error, text, "UTF-8 text with no zero byte");
    if (!batch)
        return true;

    uint8_t *cells = batch_stage(batch, target);
    if (cells)
        point_encode(type, &value, cells);
    else
        *error = phrase_format("out of memory");
    return cells != NULL;
}

static bool stage_scalar(struct json_span json, struct target target, struct batch *batch,
                         struct phrase *error)
{
    const struct point *type = target_type(target);
    size_t size_max = type->type == TYPE_STRING ? point_element_size(type) : WORD_SIZE_MAX;
    char decoded[TEXT_SIZE_MAX + 1];

    if (json.form != FORM_STRING && json.form != FORM_BARE)
        return refuse(error, json, "one value");
    if (json_span_decode(json, decoded, size_max + 1)) {
        struct json_span text = bare(decoded, strlen(decoded));
        return stage_text(text, trim(text), target, batch, error);
    }

    if (json.form == FORM_STRING)
        json = bare(json.text + 1, json.length - 2);
    else if (json.length <= WORD_SIZE_MAX && !json_span_is_literal(json))
        return refuse(error, json,
                      phrase_format("a JSON number, string or bool%s",
                                    number_comma_hint(text_excerpt(json.text, json.length).text))
                          .text);
    if (type->type == TYPE_STRING && json.length <= size_max)
        return refuse(error, json, "UTF-8 text with sound escapes and no zero byte");
    return refuse_fit(error, json, type, FIT_OUTSIDE_TYPE);
}

static bool stage_list(struct json_span list, struct point *point, struct batch *batch,
                       struct phrase *error)
{
    if (point->count > MQTT_ELEMENTS_MAX)
        return refuse(error, list, "one element at a time, in so long an array");
    if (list.form != FORM_ARRAY)
        return refuse(error, list, phrase_format("a list of %u", point->count).text);

    struct json_lexer elements = json_array_open(list);
    for (uint32_t i = 0; i <= point->count; i++) {
        struct json_span element = json_array_next(&elements);
        struct target target = { .point = point, .kind = TARGET_ELEMENT, .index = i };

        if (element.form == FORM_DAMAGED || (element.form == FORM_ABSENT) != (i == point->count))
            return refuse(error, list, phrase_format("a list of %u", point->count).text);
        if (i < point->count && !stage_scalar(element, target, batch, error))
            return false;
    }
    return true;
}

static bool stage_json(struct json_span json, struct target target, struct batch *batch,
                       struct phrase *error)
{
    if (json.form == FORM_DAMAGED)
        return refuse(error, json, "a value with a clear end; the message is cut off or damaged");
    if (json.form == FORM_REPEATED)
        return refuse(error, json, "one value; the message has another for the same key");
    if (!target_is_array(target))
        return stage_scalar(json, target, batch, error);
    return stage_list(json, target.point, NULL, error) &&
           stage_list(json, target.point, batch, error);
}

static const char *pointer_of(const struct point *point)
{
    return point->source->pointer ? point->source->pointer : "";
}

/* Looks for that pointer, and for those of all the fed points. Returns 0 or -ENOMEM. */
static int scan(struct payload *payload, const char *pointer)
{
    size_t n_steps = json_pointer_count_steps(pointer);

    for (size_t i = 0; i < payload->n_fed; i++)
        n_steps += json_pointer_count_steps(pointer_of(payload->fed[i]));
    json_paths_clear(&payload->paths);
    if (json_paths_init(&payload->paths, n_steps) < 0)
        return -ENOMEM;

    json_paths_add(&payload->paths, pointer);
    for (size_t i = 0; i < payload->n_fed; i++)
        json_paths_add(&payload->paths, pointer_of(payload->fed[i]));
    payload->scanned = json_scan(&payload->paths, payload->text, payload->length);
    return 0;
}

/* NULL if memory has run out. */
static const struct json_path *find(struct payload *payload, const char *pointer)
{
    const struct json_path *path = json_paths_find(&payload->paths, pointer);

    return path || scan(payload, pointer) < 0 ? path : json_paths_find(&payload->paths, pointer);
}

static enum payload_result stage_part(struct payload *payload, const char *pointer,
                                      struct target target, struct batch *batch,
                                      struct phrase *error)
{
    struct json_span all = bare(payload->text, payload->length);
    const struct json_path *path = find(payload, pointer);

    if (!path)
        *error = phrase_format("out of memory");
    else if (path->value.form != FORM_ABSENT)
        return stage_json(path->value, target, batch, error) ? PAYLOAD_STAGED : PAYLOAD_REFUSED;
    else if (payload->scanned == SCAN_WHOLE)
        return PAYLOAD_ABSENT;
    else if (*pointer == '\0')
        refuse(error, all, phrase_format("a list of %u", target.point->count).text);
    else
        refuse(error, all,
               phrase_format("JSON with a value at %s; this is %s", pointer,
                             payload->scanned == SCAN_DAMAGED ? "cut off or damaged"
                                                              : "no object or array")
                   .text);
    return PAYLOAD_REFUSED;
}

enum payload_result payload_stage(struct payload *payload, const char *pointer,
                                  struct target target, struct batch *batch, struct phrase *error)
{
    if (payload->length > PAYLOAD_SIZE_MAX) {
        *error = phrase_format("found %zu bytes, expected at most %d", payload->length,
                               PAYLOAD_SIZE_MAX);
        return PAYLOAD_REFUSED;
    }
    if (pointer || target_is_array(target))
        return stage_part(payload, pointer ? pointer : "", target, batch, error);

    struct json_span all = bare(payload->text, payload->length);
    if (!payload->word.text)
        payload->word = trim(all);
    return stage_text(all, payload->word, target, batch, error) ? PAYLOAD_STAGED : PAYLOAD_REFUSED;
}

struct phrase payload_explain_absence(const struct payload *payload, const char *pointer)
{
    struct phrase error;

    refuse(&error, bare(payload->text, payload->length),
           phrase_format("a value at %s", pointer).text);
    return error;
}

#include "util/json.h"

#include <errno.h>
#include <json_visit.h>
#include <limits.h>
#include <locale.h>
#include <stdio.h>

#include "util/unicode.h"

#define ADDED_EXPONENT "E+00000"

enum {
    SAFE_DIGITS = 18, /* any integer this short fits in 64 bits */
};

/* Something was left out of the tree that is being built, which json_append() must not hide. */
static _Thread_local bool lacked_memory;

/* Returns the length of the string at `text`, or 0 if it has a NUL, which json-c would cut at. */
static size_t string_length(const char *text)
{
    size_t length = 1;

    for (; text[length] != '"' && text[length] != '\0'; length++) {
        if (strncmp(text + length, "\\u0000", strlen("\\u0000")) == 0)
            return 0;
        length += text[length] == '\\' && text[length + 1] != '\0';
    }
    return length + (text[length] == '"');
}

/*
 * json-c saturates an integer past 64 bits, but keeps the text of a number with an exponent. So
 * long integers get one, until restore_number() takes it off again.
 */
static const char *protect_numbers(struct buffer *out, const char *text)
{
    size_t n_commas = 0;
    size_t n_containers = 0;

    for (size_t length; *text != '\0'; text += length) {
        size_t n_digits = strspn(text, "0123456789");

        length = *text == '"' ? string_length(text) : strspn(text, "0123456789.eE+");
        if (*text == '"' && length == 0)
            return "a string holds \\u0000";
        if (*text == '\'')
            return "a string is in single quotes";
        n_commas += *text == ',';
        n_containers += *text == '{' || *text == '[';
        if (n_commas >= JSON_VALUES_MAX || n_containers > JSON_CONTAINERS_MAX)
            return "it has more than 100000 values, or 10000 arrays and objects";
        if (length > 0 && *text != '"' && text[length] == '-')
            length += 1 + strspn(text + length + 1, "0123456789");

        length += length == 0;
        buffer_append(out, text, length);
        if (n_digits == length && n_digits > SAFE_DIGITS)
            buffer_append_text(out, ADDED_EXPONENT);
    }
    return out->failed ? "out of memory" : NULL;
}

static int restore_number(struct json_object *json, int flags, struct json_object *parent,
                          const char *key, size_t *index, void *context)
{
    char *text =
        json_object_is_type(json, json_type_double) ? json_object_get_userdata(json) : NULL;
    size_t length = text ? strspn(text, "-0123456789") : 0;

    if (length > SAFE_DIGITS && strcmp(text + length, ADDED_EXPONENT) == 0)
        text[length] = '\0';
    return JSON_C_VISIT_RETURN_CONTINUE;
}

/* Up to the end of the first number or key, or else with the NUL. */
static size_t piece_length(const char *text)
{
    size_t length = strcspn(text, "0123456789:");

    if (text[length] == '\0' || text[length] == ':')
        return length + 1;
    return length + strspn(text + length, "0123456789.eE+-");
}

/*
 * Only errno tells that json-c has left something out. It clears errno at the end of each number,
 * and crashes at the end of a member whose key it could not copy. So it gets the text in pieces
 * that stop short of both.
 */
static bool tokenize_in_pieces(struct json_object **json, struct json_tokener *tokener,
                               const char *text)
{
    do {
        size_t length = piece_length(text);

        errno = 0;
        *json = json_tokener_parse_ex(tokener, text, (int)length);
        if (errno == ENOMEM) {
            json_object_putp(json);
            return false;
        }
        text += length;
    } while (text[-1] != '\0' && json_tokener_get_error(tokener) == json_tokener_continue);
    return true;
}

/* json-c copies the thread's locale for each piece, which costs nothing only if it is C's own. */
bool json_tokenize(struct json_object **json, struct json_tokener *tokener, const char *text)
{
    locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);

    *json = NULL;
    if (!plain)
        return false;

    locale_t before = uselocale(plain);
    bool is_whole = tokenize_in_pieces(json, tokener, text);

    uselocale(before);
    freelocale(plain);
    return is_whole;
}

static const char *parse(struct json_object **json, const char *text, size_t length, int depth_max)
{
    CLEANUP(json_tokener_freep) struct json_tokener *tokener = json_tokener_new_ex(depth_max);
    CLEANUP(buffer_clear) struct buffer protected = { 0 };

    if (strlen(text) != length || utf8_valid_length(text, length) != length)
        return "it is not UTF-8 text";

    const char *error = tokener ? protect_numbers(&protected, text) : "out of memory";
    if (error || protected.length >= INT_MAX)
        return error ? error : "it is too long";

    json_tokener_set_flags(tokener, JSON_TOKENER_STRICT);
    if (!json_tokenize(json, tokener, buffer_text(&protected)))
        return "out of memory";

    enum json_tokener_error code = json_tokener_get_error(tokener);
    if (code != json_tokener_success)
        return json_tokener_error_desc(code);
    if (protected.length > length)
        json_c_visit(*json, 0, restore_number, NULL);
    return NULL;
}

bool json_parse(struct json_object **json, const char *text, size_t length, int depth_max,
                struct phrase *error)
{
    *json = NULL;

    const char *reason = parse(json, text, length, depth_max);
    if (reason)
        *error = phrase_format("not acceptable JSON: %s", reason);
    return !reason;
}

void json_append(struct buffer *buffer, struct json_object *json)
{
    lacked_memory |= !json && errno == ENOMEM;
    errno = 0; /* json-c leaves out what its buffer can't grow for */

    size_t length = 0;
    const char *text = json_object_to_json_string_length(
        json, JSON_C_TO_STRING_PLAIN | JSON_C_TO_STRING_NOSLASHESCAPE, &length);
    size_t copied = 0;

    buffer->failed |= !text || errno == ENOMEM || lacked_memory;
    lacked_memory = false;
    for (size_t at = 0; text && at < length;) {
        uint32_t character = (unsigned char)text[at];
        size_t size = character < 0x80 ? 1 : utf8_decode(text + at, length - at, &character);

        if (size == 0 || unicode_is_control(character)) {
            buffer_append(buffer, text + copied, at - copied);
            buffer_format(buffer, "\\u%04x", size == 0 ? 0xFFFD : character);
            size += size == 0;
            copied = at + size;
        }
        at += size;
    }
    if (text)
        buffer_append(buffer, text + copied, length - copied);
}

void json_append_bare(struct buffer *buffer, struct json_object *json)
{
    if (json_object_is_type(json, json_type_string))
        buffer_append_text(buffer, json_object_get_string(json));
    else
        json_append(buffer, json);
    buffer->failed |= !json;
}

static void leave_out_and_free(struct json_object *value)
{
    lacked_memory |= value || errno == ENOMEM;
    json_object_put(value);
}

void json_set(struct json_object *object, const char *key, struct json_object *value)
{
    if (!object || !value ||
        json_object_object_add_ex(object, key, value, JSON_C_OBJECT_KEY_IS_CONSTANT) < 0)
        leave_out_and_free(value);
}

void json_push(struct json_object *array, struct json_object *value)
{
    lacked_memory |= !value && errno == ENOMEM;
    if (!array || json_object_array_add(array, value) < 0)
        leave_out_and_free(value);
}

void json_set_text(struct json_object *object, const char *key, const char *text)
{
    if (text)
        json_set(object, key, json_object_new_string(text));
}

void json_set_count(struct json_object *object, const char *key, uint64_t count)
{
    json_set(object, key, json_object_new_uint64(count));
}

void json_set_flag(struct json_object *object, const char *key, bool flag)
{
    json_set(object, key, json_object_new_boolean(flag));
}

void json_set_hex(struct json_object *object, const char *key, const uint8_t *bytes, size_t size)
{
    static const char digits[] = "0123456789ABCDEF";
    CLEANUP(buffer_clear) struct buffer hex = { 0 };

    for (size_t i = 0; i < size; i++)
        buffer_append(&hex, (const char[]){ digits[bytes[i] >> 4], digits[bytes[i] & 15], ' ' },
                      i + 1 < size ? 3 : 2);
    lacked_memory |= hex.failed;
    json_set_text(object, key, buffer_text(&hex));
}

struct json_object *json_get(struct json_object *object, const char *key)
{
    struct json_object *value = NULL;

    json_object_object_get_ex(object, key, &value);
    return value;
}

const char *json_text(struct json_object *object, const char *key)
{
    return json_object_get_string(json_get(object, key));
}

size_t json_length(struct json_object *array)
{
    return json_object_is_type(array, json_type_array) ? json_object_array_length(array) : 0;
}

#include "ctl/pairs.h"

#include "util/unicode.h"

#define SPACES " \t\r"

static bool fail(struct phrase *error, const char *text, const char *problem)
{
    *error = phrase_format("%s %s", text_excerpt(text, strlen(text)).text, problem);
    return false;
}

bool pairs_add(struct json_object *change, const char *point, const char *value,
               struct phrase *error)
{
    if (utf8_valid_length(value, strlen(value)) < strlen(value))
        return fail(error, value, "is not UTF-8 text");
    if (json_object_object_get_ex(change, point, NULL))
        return fail(error, point, "is given twice");

    JSON text = json_object_new_string(value);
    if (!change || !text || json_object_object_add(change, point, text) < 0)
        return fail(error, point, "can't be set: out of memory");
    take_pointer(&text);
    return true;
}

/* Returns the end of the string that opens at `text`, or NULL. */
static char *string_end(char *text)
{
    for (text++; *text != '"'; text++) {
        text += *text == '\\';
        if (*text == '\0')
            return NULL;
    }
    return text + 1;
}

static char *list_end(char *text)
{
    while (text && *text != ']' && *text != '\0')
        text = *text == '"' ? string_end(text) : text + 1;
    return text && *text == ']' ? text + 1 : NULL;
}

/* Returns the next word, NUL-terminated, and moves `*rest` past it. NULL if it is left open. */
static char *next_word(char **rest)
{
    char *word = *rest + strspn(*rest, SPACES);
    char *end = *word == '"' ? string_end(word) : *word == '[' ? list_end(word) : word;

    if (!end)
        return NULL;
    end += strcspn(end, SPACES);
    *rest = end + (*end != '\0');
    *end = '\0';
    return word;
}

static bool add_word(struct json_object *change, const char *point, const char *word,
                     struct phrase *error)
{
    JSON quoted = NULL;

    if (*word != '"')
        return pairs_add(change, point, word, error);
    if (!json_parse(&quoted, word, strlen(word), JSON_DEPTH_MAX, error))
        return fail(error, word, "is not a valid JSON string");
    return pairs_add(change, point, json_object_get_string(quoted), error);
}

bool pairs_add_line(struct json_object *change, char *line, size_t length, struct phrase *error)
{
    if (strlen(line) < length)
        return fail(error, "the line", "holds a NUL; is the input UTF-16?");
    if (strncmp(line, BYTE_ORDER_MARK, strlen(BYTE_ORDER_MARK)) == 0)
        line += strlen(BYTE_ORDER_MARK);

    for (;;) {
        const char *point = next_word(&line);
        if (point && (*point == '\0' || *point == '#'))
            return true;

        const char *value = point ? next_word(&line) : NULL;
        if (!value)
            return fail(error, line + strspn(line, SPACES), "is never closed");
        if (*value == '\0')
            return fail(
                error, point,
                "has no value; a line is POINT VALUE, with text that has spaces in double quotes");
        if (!add_word(change, point, value, error))
            return false;
    }
}

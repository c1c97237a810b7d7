#include "import/sheet/cell.h"

#include <ctype.h>

#include "util/unicode.h"

#define ESCAPED_PREFIX "text:\""
#define FORMULA_STARTS "=+-@"

static size_t space_at(const char *text, size_t length, bool at_end)
{
    static const char *const spaces[] = { " ", "\t", "\n", "\u00A0", "\u200B", "\u202F", "\uFEFF" };

    for (size_t i = 0; length > 0 && i < ARRAY_SIZE(spaces); i++) {
        size_t size = strlen(spaces[i]);
        if (size <= length && memcmp(at_end ? text + length - size : text, spaces[i], size) == 0)
            return size;
    }
    return 0;
}

const char *cell_trim(const char *text, size_t *length)
{
    for (size_t size; (size = space_at(text, *length, false)) > 0; text += size)
        *length -= size;
    for (size_t size; (size = space_at(text, *length, true)) > 0;)
        *length -= size;
    return text;
}

static bool starts_formula(const char *text, const char *skipped)
{
    text += strspn(text, skipped);
    return *text != '\0' && strchr(FORMULA_STARTS, *text);
}

/* A spreadsheet that expects another separator starts a cell here, in spite of our quotes. */
static bool splits_before_formula(const char *text)
{
    return (*text == ';' || *text == '\n') && starts_formula(text + 1, " \"");
}

/* The size of the first character if it may stand for itself, else 0. */
static size_t plain_size(const char *text)
{
    uint32_t character;
    size_t size = utf8_decode(text, strnlen(text, 4), &character);

    return size > 0 && !unicode_is_control(character) ? size : 0;
}

static void append_escaped(struct buffer *out, const char *text, bool for_cell)
{
    for (size_t size; *text != '\0'; text += size > 0 ? size : 1) {
        size = for_cell && splits_before_formula(text) ? 0 : plain_size(text);
        if (*text == '"' || *text == '\\')
            buffer_append_text(out, "\\");
        if (size > 0)
            buffer_append(out, text, size);
        else if (*text == '\n')
            buffer_append_text(out, "\\n");
        else
            buffer_format(out, "\\x%02X", (unsigned char)*text);
    }
    buffer_append_text(out, "\"");
}

void append_quoted(struct buffer *config, const char *text)
{
    buffer_append_text(config, "\"");
    append_escaped(config, text, false);
}

void append_literal(struct buffer *config, const struct value *value)
{
    if (value->kind == VALUE_TEXT)
        append_quoted(config, value->text);
    else if (value->kind == VALUE_BOOL)
        buffer_append_text(config, value->flag ? "true" : "false");
    else
        buffer_append_text(config, number_format(value->number).text);
}

size_t quoted_length(const char *text)
{
    size_t length = 0;

    for (size_t size; text && *text != '\0'; text += size > 0 ? size : 1) {
        size = plain_size(text);
        length += strchr("\"\\\n", *text) ? strlen("\\n") : size > 0 ? size : strlen("\\xNN");
    }
    return length;
}

static bool is_escaped(const char *cell)
{
    size_t prefix = strlen(ESCAPED_PREFIX);

    return strncmp(cell, ESCAPED_PREFIX, prefix) == 0 && cell[prefix] != '\0' &&
           cell[strlen(cell) - 1] == '"';
}

static bool needs_escapes(const char *text)
{
    size_t length = strlen(text);

    cell_trim(text, &length);
    if (length == 0 || length != strlen(text) || is_escaped(text))
        return true;

    for (size_t size; *text != '\0'; text += size) {
        size = *text == '\n' ? 1 : plain_size(text);
        if (size == 0 || splits_before_formula(text))
            return true;
    }
    return false;
}

void cell_encode(struct buffer *cell, const char *text)
{
    if (needs_escapes(text)) {
        buffer_append_text(cell, ESCAPED_PREFIX);
        append_escaped(cell, text, true);
        return;
    }
    if (starts_formula(text, "'"))
        buffer_append_text(cell, "'");
    buffer_append_text(cell, text);
}

/* Returns the size of what it took. A backslash that starts no escape stands for itself. */
static size_t unescape(const char *text, char *byte)
{
    *byte = text[0];
    if (text[0] != '\\')
        return 1;
    if (text[1] == 'n' || text[1] == '"' || text[1] == '\\') {
        *byte = (char)(text[1] == 'n' ? '\n' : text[1]);
        return 2;
    }
    if (text[1] != 'x' || !isxdigit((unsigned char)text[2]) || !isxdigit((unsigned char)text[3]) ||
        strncmp(text + 2, "00", 2) == 0)
        return 1;
    *byte = (char)strtol((const char[]){ text[2], text[3], '\0' }, NULL, 16);
    return 4;
}

void cell_decode(struct buffer *text, const char *cell)
{
    if (!is_escaped(cell)) {
        buffer_append_text(text, cell + (cell[0] == '\'' && starts_formula(cell, "'")));
        return;
    }

    const char *end = cell + strlen(cell) - 1;
    for (cell += strlen(ESCAPED_PREFIX); cell < end;) {
        char byte;
        cell += unescape(cell, &byte);
        buffer_append(text, &byte, 1);
    }
}

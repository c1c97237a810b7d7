#include "formula/cursor.h"

#include <stdarg.h>
#include <stdio.h>

bool cursor_accept(struct cursor *cursor, const char *symbol)
{
    bool is_there = formula_token_is(cursor->token, symbol);

    if (is_there)
        cursor_advance(cursor);
    return is_there;
}

bool cursor_require(struct cursor *cursor, const char *symbol)
{
    return cursor_accept(cursor, symbol) || cursor_fail(cursor, cursor->token, "\"%s\"", symbol);
}

static size_t column_of(const struct cursor *cursor, struct formula_token token)
{
    size_t column = 1;

    for (const char *c = cursor->text; c < token.text; c++)
        column += (*c & 0xC0) != 0x80; /* not the later bytes of a character */
    return column;
}

bool cursor_fail(struct cursor *cursor, struct formula_token found, const char *expected, ...)
{
    struct formula_error *error = cursor->error;
    va_list arguments;

    error->is_warning = false;
    error->column = column_of(cursor, found);
    error->found = found.kind == FORMULA_END
                       ? phrase_format("the end")
                       : phrase_format("\"%s\"", text_excerpt(found.text, found.length).text);
    va_start(arguments, expected);
    vsnprintf(error->expected.text, sizeof(error->expected.text), expected, arguments);
    va_end(arguments);
    return false;
}

void cursor_warn(struct cursor *cursor, struct formula_token found, const char *expected)
{
    cursor_fail(cursor, found, "%s", expected);
    cursor->error->is_warning = true;
}

bool cursor_fail_after_operand(struct cursor *cursor, const char *closing)
{
    static const char *const hints[][2] = {
        { "=", "a comparison is ==" }, { "**", "a power is pow(x, y)" },
        { "<>", "write !=" },          { "and", "write &&" },
        { "or", "write ||" },          { ",", "a number has a decimal point and no commas" },
    };

    cursor_fail(cursor, cursor->token, "an operator or %s", closing);
    for (size_t i = 0; i < ARRAY_SIZE(hints); i++) {
        if (formula_token_is(cursor->token, hints[i][0]))
            phrase_append(&cursor->error->expected, "; %s", hints[i][1]);
    }
    return false;
}

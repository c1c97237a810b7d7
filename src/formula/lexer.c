#include "formula/lexer.h"

#include "util/unicode.h"

enum {
    CHARACTER_SIZE_MAX = 4,
    NO_BREAK_SPACE = 0xA0,
};

static bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

static bool is_space(uint32_t c)
{
    return c == ' ' || (c >= '\t' && c <= '\r') || c == NO_BREAK_SPACE;
}

static bool is_in_word(uint32_t c)
{
    return c == '_' || unicode_is_alphanumeric(c);
}

static size_t decode(const char *text, uint32_t *character)
{
    return utf8_decode(text, strnlen(text, CHARACTER_SIZE_MAX), character);
}

/* The length of the run of characters that pass a test. */
static size_t span(const char *text, bool (*passes)(uint32_t))
{
    size_t length = 0;
    uint32_t c;

    for (size_t size; text[length] && (size = decode(text + length, &c)) > 0 && passes(c);)
        length += size;
    return length;
}

static bool is_in_number(uint32_t c)
{
    return c == '.' || is_in_word(c);
}

/* A sign is part of a decimal number's exponent, but 0x1E+1 is a sum. */
static size_t measure_number(const char *text)
{
    size_t length = span(text, is_in_number);
    bool ends_in_e = strspn(text, "0123456789.") == length - 1 && strchr("eE", text[length - 1]);

    if (ends_in_e && (text[length] == '+' || text[length] == '-'))
        length += 1 + span(text + length + 1, is_in_number);
    return length;
}

static size_t measure_symbol(const char *text)
{
    static const char *const pairs[] = {
        "<=", ">=", "==", "!=", "&&", "||", "<<", ">>", "**", "<>"
    };
    uint32_t c;

    for (size_t i = 0; i < ARRAY_SIZE(pairs); i++) {
        if (text[0] == pairs[i][0] && text[1] == pairs[i][1])
            return 2;
    }

    size_t size = decode(text, &c);
    return size > 0 ? size : 1;
}

struct formula_token formula_token_at(const char *text)
{
    text += span(text, is_space);

    const char *closing = text[0] == '{' ? strchr(text, '}') : NULL;
    size_t word = span(text, is_in_word);

    if (text[0] == '\0')
        return (struct formula_token){ FORMULA_END, text, 0 };
    if (is_digit(text[0]) || (text[0] == '.' && is_digit(text[1])))
        return (struct formula_token){ FORMULA_NUMBER, text, measure_number(text) };
    if (word > 0)
        return (struct formula_token){ FORMULA_WORD, text, word };
    if (closing)
        return (struct formula_token){ FORMULA_BRACED, text, (size_t)(closing + 1 - text) };
    return (struct formula_token){ FORMULA_SYMBOL, text, measure_symbol(text) };
}

bool formula_is_word(const char *name)
{
    return !is_digit(name[0]) && name[span(name, is_in_word)] == '\0';
}

#include "sources/mqtt/json/lexer.h"

#include <ctype.h>

#include "util/macros.h"
#include "util/unicode.h"

enum {
    HIGH_SURROGATE = 0xD800,
    LOW_SURROGATE = 0xDC00,
    SURROGATE_BITS = 10,
    UTF8_SIZE_MAX = 4,
};

static bool is_space(char c)
{
    return c == ' ' || c == '\t' || c == '\r' || c == '\n';
}

static const char *skip_blanks(const char *at, const char *end)
{
    while (at < end && (unsigned char)*at <= ' ')
        at++;
    return at;
}

static const char *skip_digits(const char *at, const char *end)
{
    while (at < end && *at >= '0' && *at <= '9')
        at++;
    return at;
}

static bool is_comment(const char *at, const char *end)
{
    return end - at >= 2 && at[0] == '/' && (at[1] == '*' || at[1] == '/');
}

static const char *skip_comment(const char *at, const char *end)
{
    const char *mark = at[1] == '*' ? "*/" : "\n";
    const char *found = memmem(at + 2, (size_t)(end - at - 2), mark, strlen(mark));

    return found ? found + strlen(mark) : end;
}

int json_lexer_skip_space(struct json_lexer *lexer)
{
    while (lexer->at < lexer->end) {
        if (is_space(*lexer->at))
            lexer->at++;
        else if (is_comment(lexer->at, lexer->end))
            lexer->at = skip_comment(lexer->at, lexer->end);
        else
            return (unsigned char)*lexer->at;
    }
    return JSON_END;
}

/* Returns what follows the string that the quote at `at` opens, or NULL if nothing closes it. */
static const char *skip_string(const char *at, const char *end)
{
    for (char quote = *at++; at < end; at++) {
        if (*at == quote)
            return at + 1;
        at += *at == '\\' && at + 1 < end;
    }
    return NULL;
}

static bool is_delimiter(const char *at, const char *end, enum json_position position)
{
    at = skip_blanks(at, end);
    return at == end || *at == ',' || *at == '}' || *at == ']' ||
           (*at == ':' && position == IN_KEY) || is_comment(at, end);
}

/*
 * A key where a comma belongs shows that the comma was left out. It looks no further than the next
 * quote, or a run of escaped ones would be read again from each of them.
 */
static bool is_key(const char *at, const char *end)
{
    at = skip_blanks(at, end);
    at = at < end && *at == '"' ? memchr(at + 1, '"', (size_t)(end - at - 1)) : NULL;
    at = at && at[-1] != '\\' ? skip_blanks(at + 1, end) : end;
    return at < end && *at == ':';
}

/*
 * For text with a quote too many or too few, as in "5" disk" or "C:\". It is taken to end with the
 * first quote before a delimiter, outside any brackets of its own. So it may take some of its
 * neighbours with it, but what follows is still at its true depth.
 */
static const char *skip_damage(const char *at, const char *end, enum json_position position)
{
    size_t depth = 0;

    for (at += *at == '"'; at < end; at++) {
        if (*at == '"' && depth == 0 && is_delimiter(at + 1, end, position))
            return at + 1;
        if (*at == '{' || *at == '[')
            depth++;
        else if ((*at == '}' || *at == ']') && depth-- == 0)
            break;
    }
    return end;
}

static const char *skip_word(const char *at, const char *end, enum json_position position)
{
    for (const char *start = at; at < end; at++) {
        switch (*at) {
        case ',':
        case '"':
        case '{':
        case '}':
        case '[':
        case ']':
            return at;
        case ':':
            if (position == IN_KEY)
                return at;
            break;
        case '/':
            if (is_comment(at, end) && at > start && at[-1] != ':') /* as in a URL */
                return at;
            break;
        default:
            break;
        }
    }
    return at;
}

/* In an object, the 5 of 21,5 can be nothing but the rest of the number. */
static const char *skip_decimal_comma(const char *at, const char *end)
{
    const char *after = at < end && *at == ',' ? skip_digits(at + 1, end) : at;

    return after > at + 1 && (after == end || *after != ':') ? after : at;
}

static struct json_span take(struct json_lexer *lexer, enum json_form form, const char *until)
{
    struct json_span span = { .form = form,
                              .text = lexer->at,
                              .length = (size_t)(until - lexer->at) };

    lexer->at = until;
    return span;
}

static struct json_span read_bare(struct json_lexer *lexer, enum json_position position)
{
    struct json_lexer before = *lexer;
    const char *end = lexer->end;
    const char *after = skip_word(lexer->at, end, position);
    struct json_span word =
        take(lexer, FORM_BARE, position == IN_MEMBER ? skip_decimal_comma(after, end) : after);

    while (word.length > 0 && is_space(word.text[word.length - 1]))
        word.length--;
    if (after == end || *after != '"' ||
        ((position == IN_KEY || json_span_is_literal(word)) && is_key(after, end)))
        return word;

    *lexer = before;
    return take(lexer, FORM_DAMAGED, skip_damage(lexer->at, end, position));
}

struct json_span json_lexer_read(struct json_lexer *lexer, enum json_position position)
{
    const char *at = lexer->at;
    const char *end = lexer->end;

    if (at == end || (*at != '"' && *at != '\''))
        return read_bare(lexer, position);

    const char *after = skip_string(at, end);
    if (after &&
        (is_delimiter(after, end, position) || (position == IN_MEMBER && is_key(after, end))))
        return take(lexer, *at == '"' ? FORM_STRING : FORM_BARE, after);
    return take(lexer, FORM_DAMAGED, skip_damage(at, end, position));
}

/* 05.3 is what printf pads, but 010 may be octal. */
static bool is_number(const char *at, const char *end)
{
    const char *digits = at + (at < end && *at == '-');
    const char *after = skip_digits(digits, end);

    if (after == digits)
        return false;
    if (after == end && *at == '0') {
        while (at < end && *at == '0')
            at++;
        return at == end;
    }
    if (after < end && *after == '.')
        after = skip_digits(after + 1, end);
    if (after == end || (*after != 'e' && *after != 'E'))
        return after == end;

    digits = after + 1 + (after + 1 < end && (after[1] == '+' || after[1] == '-'));
    return digits < end && skip_digits(digits, end) == end;
}

static bool is_word(struct json_span span, const char *word)
{
    return span.length == strlen(word) && memcmp(span.text, word, span.length) == 0;
}

bool json_span_is_literal(struct json_span span)
{
    return span.form == FORM_BARE &&
           (is_number(span.text, span.text + span.length) || is_word(span, "true") ||
            is_word(span, "false") || is_word(span, "null"));
}

/* Reads \uXXXX. Returns 0, which no text may hold either, if that is not what is there. */
static uint32_t read_code_unit(struct json_lexer *string)
{
    const char *at = string->at;
    uint32_t unit = 0;

    if (string->end - at < 6 || at[0] != '\\' || at[1] != 'u')
        return 0;
    for (string->at += 6, at += 2; at < string->at; at++) {
        int digit = tolower((unsigned char)*at);

        if (!isxdigit(digit))
            return 0;
        unit = unit << 4 | (uint32_t)(isdigit(digit) ? digit - '0' : digit - 'a' + 10);
    }
    return unit;
}

static bool is_surrogate(uint32_t unit, uint32_t first)
{
    return unit >> SURROGATE_BITS == first >> SURROGATE_BITS;
}

/* Returns 0 if the escape is bad. */
static uint32_t read_escape(struct json_lexer *string)
{
    static const char letters[] = "\"\\/bfnrt";
    static const unsigned char meanings[] = "\"\\/\b\f\n\r\t";
    const char *letter = strchr(letters, string->at[1]);

    if (letter) {
        string->at += 2;
        return meanings[letter - letters];
    }

    uint32_t unit = read_code_unit(string);
    if (!is_surrogate(unit, HIGH_SURROGATE))
        return is_surrogate(unit, LOW_SURROGATE) ? 0 : unit;

    uint32_t low = read_code_unit(string);
    if (!is_surrogate(low, LOW_SURROGATE))
        return 0;
    return 0x10000 + ((unit - HIGH_SURROGATE) << SURROGATE_BITS) + (low - LOW_SURROGATE);
}

static size_t utf8_encode(char *out, uint32_t character)
{
    static const uint8_t leads[] = { [1] = 0x00, [2] = 0xC0, [3] = 0xE0, [4] = 0xF0 };
    size_t size = character < 0x80 ? 1 : character < 0x800 ? 2 : character < 0x10000 ? 3 : 4;

    for (size_t i = size - 1; i > 0; i--, character >>= 6)
        out[i] = (char)(0x80 | (character & 0x3F));
    out[0] = (char)(leads[size] | character);
    return size;
}

/* Returns 0 if it is bad. */
static uint32_t read_character(struct json_lexer *string)
{
    uint32_t character = 0;

    if (*string->at == '\\')
        return read_escape(string);
    string->at += utf8_decode(string->at, (size_t)(string->end - string->at), &character);
    return character;
}

static bool decode_string(struct json_lexer string, char *out, size_t size)
{
    while (string.at < string.end) {
        char bytes[UTF8_SIZE_MAX];
        uint32_t character = read_character(&string);
        size_t length = utf8_encode(bytes, character);

        if (character == 0 || length >= size)
            return false;
        out = mempcpy(out, bytes, length);
        size -= length;
    }
    *out = '\0';
    return true;
}

bool json_span_decode(struct json_span span, char *out, size_t size)
{
    if (span.form == FORM_STRING)
        return decode_string(
            (struct json_lexer){ .at = span.text + 1, .end = span.text + span.length - 1 }, out,
            size);
    if (span.length >= size || !json_span_is_literal(span))
        return false;
    *(char *)mempcpy(out, span.text, span.length) = '\0';
    return true;
}

#include "config/parser/lexer.h"

#include <ctype.h>
#include <string.h>

#include "util/unicode.h"

enum {
    UTF8_SIZE_MAX = 4
};

/* The size of the character at `text` if it passes the test, else 0. */
static size_t match(const char *text, bool (*test)(uint32_t))
{
    uint32_t character = (unsigned char)*text;
    size_t size =
        character < 0x80 ? 1 : utf8_decode(text, strnlen(text, UTF8_SIZE_MAX), &character);

    return size > 0 && test(character) ? size : 0;
}

/* Also what comes unseen with pasted text: no-break and zero-width spaces, byte-order marks. */
static bool is_space(uint32_t c)
{
    if (c < 0x80)
        return c == ' ' || (c >= '\t' && c <= '\r');
    return c == 0xA0 || (c >= 0x2000 && c <= 0x200B) || c == 0x202F || c == 0x205F || c == 0x2060 ||
           c == 0x3000 || c == 0xFEFF;
}

static bool is_quote(uint32_t c)
{
    return c == '"' || c == '\'' || c == '`' || c == 0xAB || c == 0xBB ||
           (c >= 0x2018 && c <= 0x201F);
}

static enum token_kind punctuation(char c)
{
    switch (c) {
    case '\0':
        return TOKEN_END;
    case '{':
    case '(':
    case '[':
        return TOKEN_OPEN;
    case '}':
    case ')':
    case ']':
        return TOKEN_CLOSE;
    case '=':
    case ':':
        return TOKEN_EQUALS;
    case ',':
        return TOKEN_COMMA;
    case ';':
        return TOKEN_SEMICOLON;
    default:
        return TOKEN_WORD;
    }
}

static bool starts_line_comment(const char *text)
{
    return text[0] == '#' || (text[0] == '/' && text[1] == '/');
}

static bool starts_block_comment(const char *text)
{
    return text[0] == '/' && text[1] == '*';
}

static bool ends_word(const char *text)
{
    if (isalnum((unsigned char)*text))
        return false;
    return punctuation(*text) != TOKEN_WORD || match(text, is_space) || match(text, is_quote) ||
           starts_line_comment(text) || starts_block_comment(text);
}

static void advance_to(struct lexer *lexer, const char *end)
{
    for (; lexer->next < end; lexer->next++)
        lexer->line += *lexer->next == '\n';
}

/* Returns the end of the space or comment at `text`, or `text` if there is no whole one. */
static const char *blank_end(const char *text)
{
    if (starts_line_comment(text))
        return strchrnul(text, '\n');
    if (!starts_block_comment(text))
        return text + match(text, is_space);

    /* A second opening inside it means that this one was left open, and would swallow settings. */
    for (const char *star = strchr(text + 2, '*'); star; star = strchr(star + 1, '*')) {
        if (star[1] == '/')
            return star + 2;
        if (star[-1] == '/' &&
            (isspace((unsigned char)star[-2]) || punctuation(star[-2]) != TOKEN_WORD))
            break;
    }
    return text;
}

static const char *word_end(const char *text)
{
    while (!ends_word(text))
        text++;
    return text;
}

/* Returns NULL if the string is never closed. */
static const char *string_end(const char *text)
{
    bool spans_lines = false;
    bool holds_setting = false;

    for (text++; *text != '"'; text++) {
        if (*text == '\\')
            text++;
        if (*text == '\0')
            return NULL;
        spans_lines |= *text == '\n';
        holds_setting |= spans_lines && *text == '=';
    }
    text++;

    /* A string may span lines, but not into settings, or up to a quote that opens the next one. */
    const char *after = text + strspn(text, " \t");
    bool ends_well = *after == '\0' || strchr(";,})]\n#", *after) || blank_end(after) != after;
    return spans_lines && (holds_setting || !ends_well) ? NULL : text;
}

static const char *misquoted_end(const char *text)
{
    for (text += match(text, is_quote); *text != '\0' && *text != '\n'; text++) {
        if (match(text, is_quote))
            return text + match(text, is_quote);
    }
    return NULL;
}

struct token lexer_next(struct lexer *lexer)
{
    const char *end;

    while ((end = blank_end(lexer->next)) != lexer->next)
        advance_to(lexer, end);

    struct token token = {
        .kind = punctuation(*lexer->next), .text = lexer->next, .length = 0, .line = lexer->line
    };
    if (token.kind != TOKEN_WORD) {
        end = token.text + (token.kind != TOKEN_END);
    } else if (starts_block_comment(token.text)) {
        token.kind = TOKEN_UNCLOSED_COMMENT;
    } else if (match(token.text, is_quote)) {
        token.kind = *token.text == '"' ? TOKEN_STRING : TOKEN_MISQUOTED;
        end = token.kind == TOKEN_STRING ? string_end(token.text) : misquoted_end(token.text);
    } else {
        end = word_end(token.text);
    }

    if (!end) {
        token.kind = TOKEN_UNCLOSED_STRING;
        end = strchrnul(token.text, '\n');
    }
    token.length = (size_t)(end - token.text);
    advance_to(lexer, end);
    return token;
}

void lexer_join_words(struct lexer *lexer, struct token *word)
{
    for (;;) {
        const char *next = lexer->next + strspn(lexer->next, ", \t");
        if (ends_word(next) || *next == '@')
            break;

        struct lexer ahead = { .next = word_end(next), .line = lexer->line };
        const char *end = ahead.next;
        if (lexer_next(&ahead).kind == TOKEN_EQUALS)
            break;
        lexer->next = end;
    }
    word->length = (size_t)(lexer->next - word->text);
}

bool lexer_sees_comma_in_number(const struct lexer *lexer, bool first_item)
{
    const char *digits = lexer->next + (lexer->next[0] == ',');
    size_t length = digits > lexer->next ? strspn(digits, "0123456789") : 0;
    const char *after = digits + length;

    return (length == 3 && digits[0] == '0' && ends_word(after)) ||
           (length > 0 && first_item && after[0] == ',' && after[1] == ' ');
}

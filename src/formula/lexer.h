/* Cuts the text of a formula into tokens. */
#pragma once

#include "map/value/number.h"

enum formula_token_kind {
    FORMULA_END,
    FORMULA_NUMBER, /* it starts as one; number_parse() tells whether it is */
    FORMULA_WORD,
    FORMULA_BRACED, /* a name in braces, which are part of the token */
    FORMULA_SYMBOL, /* an operator or a bracket, or a character that is neither */
};

struct formula_token {
    enum formula_token_kind kind;
    const char *text;
    size_t length;
};

/* The token at `text`, after any white space. The text must be UTF-8. */
struct formula_token formula_token_at(const char *text);

static inline struct formula_token formula_token_after(struct formula_token token)
{
    return formula_token_at(token.text + token.length);
}

static inline bool formula_token_is(struct formula_token token, const char *text)
{
    return token.text[0] == text[0] && token.length == strlen(text) &&
           memcmp(token.text, text, token.length) == 0;
}

/* Whether a name can stand in a formula without braces. */
bool formula_is_word(const char *name);

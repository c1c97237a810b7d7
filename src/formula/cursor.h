/* A place in the text of a formula, and what is wrong there. */
#pragma once

#include "formula/lexer.h"

struct formula_error {
    size_t column; /* in characters, from 1; 0 for the formula as a whole */
    struct phrase found;
    struct phrase expected;
    bool is_warning; /* the formula is valid, but looks like a slip */
};

struct cursor {
    const char *text;
    struct formula_token token; /* the next to be read */
    struct formula_error *error;
};

static inline void cursor_advance(struct cursor *cursor)
{
    cursor->token = formula_token_after(cursor->token);
}

/* Takes the next token if it is this symbol. */
bool cursor_accept(struct cursor *cursor, const char *symbol);

/* These fill in the error, and return false for the caller to pass on. */
bool cursor_require(struct cursor *cursor, const char *symbol);
bool cursor_fail(struct cursor *cursor, struct formula_token found, const char *expected, ...)
    PRINTF_LIKE(3, 4);

/* A later error or warning takes its place. */
void cursor_warn(struct cursor *cursor, struct formula_token found, const char *expected);

/* After an operand, where neither an operator nor `closing` follows. */
bool cursor_fail_after_operand(struct cursor *cursor, const char *closing);

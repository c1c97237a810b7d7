/* Cuts config text into tokens, dropping comments and space. It reports no errors. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

enum token_kind {
    TOKEN_END,
    TOKEN_WORD,      /* anything unquoted: a key, a number, true, @include, a mistake */
    TOKEN_STRING,    /* with its quotes, and its escapes still in it */
    TOKEN_MISQUOTED, /* in single or curly quotes */
    TOKEN_OPEN,      /* { ( [ */
    TOKEN_CLOSE,     /* } ) ] */
    TOKEN_EQUALS,    /* = : */
    TOKEN_COMMA,
    TOKEN_SEMICOLON,
    TOKEN_UNCLOSED_STRING,
    TOKEN_UNCLOSED_COMMENT,
};

struct token {
    enum token_kind kind;
    const char *text;
    size_t length;
    unsigned line; /* where it starts */
};

struct lexer {
    const char *next; /* NUL-terminated */
    unsigned line;
};

struct token lexer_next(struct lexer *lexer);

/*
 * Extends the word just read over the following words that are not keys, so that `1,5` or
 * `Tank 1` gives one error.
 */
void lexer_join_words(struct lexer *lexer, struct token *word);

/* Whether the list item just read goes on like `1,000`, or like `21,5, 22,5`. */
bool lexer_sees_comma_in_number(const struct lexer *lexer, bool first_item);

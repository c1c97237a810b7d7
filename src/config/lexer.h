/* Cuts config text into tokens, dropping comments and space. It judges nothing. */
#pragma once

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

/* Makes one word of the word just read and the ",5" right after it, where no list can be meant. */
void lexer_join_decimal_comma(struct lexer *lexer, struct token *word);

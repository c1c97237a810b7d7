/* The strings and bare words of JSON as firmware writes it, which is not always JSON. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

enum json_form {
    FORM_ABSENT,
    FORM_STRING, /* with its quotes */
    FORM_BARE,   /* a number, or any other text without quotes; it may be empty */
    FORM_ARRAY,
    FORM_OBJECT,
    FORM_DAMAGED,  /* it is cut off, or not clear where it ends */
    FORM_REPEATED, /* its key comes twice, with different values */
};

struct json_span {
    enum json_form form;
    const char *text;
    size_t length;
};

struct json_lexer {
    const char *at;
    const char *end;
};

enum json_position {
    IN_KEY,
    IN_MEMBER, /* the value after a key */
    IN_ELEMENT,
};

enum {
    JSON_END = -1
};

int json_lexer_skip_space(struct json_lexer *lexer);

/* Moves past white space and comments, and returns the byte that is next, or JSON_END. */
static inline int json_lexer_peek(struct json_lexer *lexer)
{
    if (lexer->at<lexer->end && * lexer->at> ' ' && *lexer->at != '/')
        return *lexer->at;
    return json_lexer_skip_space(lexer);
}

/*
 * Reads a string or a bare word; call json_lexer_peek() first. If damage leaves no safe place to go
 * on from, the rest of the text goes with it.
 */
struct json_span json_lexer_read(struct json_lexer *lexer, enum json_position position);

/* Whether it is a bare decimal number, true, false or null. */
bool json_span_is_literal(struct json_span span);

/*
 * Copies a string's text or a literal, and a NUL. Returns false for anything else, for what doesn't
 * fit, and for a bad escape, a zero byte or invalid UTF-8.
 */
bool json_span_decode(struct json_span span, char *out, size_t size);

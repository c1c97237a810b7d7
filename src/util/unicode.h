/* UTF-8 and character classes, independent of the user's locale. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define BYTE_ORDER_MARK "\uFEFF"

/* Returns the size of the first character, or 0 if the bytes don't start with valid UTF-8. */
size_t utf8_decode(const char *text, size_t length, uint32_t *character);

/* Returns the offset of the first invalid byte, or `length` if there is none. */
size_t utf8_valid_length(const char *text, size_t length);

/* Likewise, of the first byte that is not ASCII. */
size_t ascii_length(const char *text);

/* The columns that valid text takes on a terminal. */
size_t utf8_width(const char *text);

/* Like strcasecmp(), for the letters of any script. */
int utf8_compare_caseless(const char *a, const char *b);

/* Letters and digits of any script, with the marks that combine with them. */
bool unicode_is_alphanumeric(uint32_t character);

/* Characters that can move a cursor, break a line or reorder the text around them. */
bool unicode_is_control(uint32_t character);

/*
 * Finds what some pointers name in a JSON document, in one pass and with no tree. It follows the
 * brackets, commas and keys, and does not check the values that it passes over, so a `nan` or a
 * Latin-1 string affects nothing else. It gives no value where damage makes the value ambiguous.
 */
#pragma once

#include "sources/mqtt/json/paths.h"

enum {
    JSON_SCAN_SIZE_MAX = 256 * 1024,
    JSON_SCAN_STEPS_MAX = 32, /* of a pointer; a document may be nested to any depth */
};

enum json_scan_result {
    SCAN_WHOLE,
    SCAN_DAMAGED,  /* a path that has no value may have had one */
    SCAN_NOT_JSON, /* it is no object or array, or is too long */
};

/* Fills in the value of each path that the text has. */
enum json_scan_result json_scan(struct json_paths *paths, const char *text, size_t length);

/* For json_array_next(), on a span of FORM_ARRAY. */
struct json_lexer json_array_open(struct json_span array);

/* The next string or bare word; FORM_ABSENT after the last, and FORM_DAMAGED for anything else. */
struct json_span json_array_next(struct json_lexer *array);

/* Prints the API's JSON and values. No control character from a client's string gets through. */
#pragma once

#include "protocol/transport.h"
#include "util/json.h"

/* Appends text with its control characters and invalid UTF-8 written as \xNN. */
void append_escaped_text(struct buffer *buffer, const char *text);

void print_json(struct json_object *json);

/* "100-103", from the member "address" and the member that counts. */
struct phrase format_addresses(struct json_object *object, const char *count_key);

/* "12.5 ms" or "1.25 s", from a member that has seconds. */
struct phrase format_duration(struct json_object *object, const char *key);

/* From the member "protocol". */
enum transport transport_of(struct json_object *object);

/*
 * Appends a value as `set -` reads it: a string in quotes, an array in brackets, with at most
 * `limit` elements.
 */
void append_value(struct buffer *text, struct json_object *value, size_t limit);

/* Whether the daemon says that the point is stale. */
bool is_stale(struct json_object *point);

/* A point's value with no quotes around a lone string. */
void print_bare_value(struct json_object *point);

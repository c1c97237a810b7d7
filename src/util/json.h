/* json-c, made safe for the full range of numbers and for any bytes in a string. */
#pragma once

#include <json.h>

#include "util/buffer.h"
#include "util/text.h"

enum {
    JSON_DEPTH_MAX = 8, /* enough for the program's own formats */
    JSON_VALUES_MAX = 100000,
    JSON_CONTAINERS_MAX = 10000, /* json-c spends most of a kilobyte on each */
};

#define JSON CLEANUP(json_object_putp) struct json_object *
DEFINE_CLEANUP(struct json_object, json_object_put)
DEFINE_CLEANUP(struct json_tokener, json_tokener_free)

/* As json_tokener_parse_ex(), but returns false, and no part of the value, if memory ran out. */
bool json_tokenize(struct json_object **json, struct json_tokener *tokener, const char *text);

/*
 * Parses one whole JSON text, in which every number keeps its digits for json_object_get_string().
 * Returns false, with the reason in `error`. JSON's null is NULL.
 */
bool json_parse(struct json_object **json, const char *text, size_t length, int depth_max,
                struct phrase *error);

/*
 * Appends one line of valid UTF-8 with no control character in it, whatever the strings hold. The
 * buffer fails if memory ran out, here or in building the tree: a part must not pass for the whole.
 */
void json_append(struct buffer *buffer, struct json_object *json);

/* The same, but a string goes as its bare text. */
void json_append_bare(struct buffer *buffer, struct json_object *json);

/* These take over `value`, and `key` must be a literal. */
void json_set(struct json_object *object, const char *key, struct json_object *value);
void json_push(struct json_object *array, struct json_object *value);

/* A NULL text is left out. */
void json_set_text(struct json_object *object, const char *key, const char *text);
void json_set_count(struct json_object *object, const char *key, uint64_t count);
void json_set_flag(struct json_object *object, const char *key, bool flag);
void json_set_hex(struct json_object *object, const char *key, const uint8_t *bytes, size_t size);

/* NULL if the member is absent. json_text() gives a number or bool as it was written. */
struct json_object *json_get(struct json_object *object, const char *key);
const char *json_text(struct json_object *object, const char *key);

/* 0 unless it is an array. */
size_t json_length(struct json_object *array);

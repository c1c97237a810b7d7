/*
 * A buffer that could not grow, and json-c, go on with a part of what they were given. A part must
 * not be printed or sent as if it were the whole, so these end the program instead, with status 1.
 */
#pragma once

#include "util/json.h"

void require_memory(bool enough);

/* As buffer_text(). */
const char *checked_text(const struct buffer *buffer);

/* As json_object_get_string(), which needs memory for all but a string. */
const char *checked_json_text(struct json_object *value);

/* An object's member as text, or `absent`. The text is not escaped. */
const char *member_text(struct json_object *object, const char *key, const char *absent);

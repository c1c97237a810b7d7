/* POINT VALUE pairs, from arguments or from a line, as the JSON object of one atomic change. */
#pragma once

#include "util/json.h"

/* These return false with the reason in `error`. Values stay text, for the daemon to read. */
bool pairs_add(struct json_object *change, const char *point, const char *value,
               struct phrase *error);

/*
 * Words are parted by spaces. One in double quotes is a JSON string, one in brackets is a list, and
 * # in a point's place starts a comment. The line is cut up in place.
 */
bool pairs_add_line(struct json_object *change, char *line, size_t length, struct phrase *error);

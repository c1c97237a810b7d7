/* Shows the values of a point with states by their words. */
#pragma once

#include "util/json.h"

/* Replaces a member's value, or each of its elements, by the word that `state_key` has for it. */
void replace_by_words(struct json_object *object, const char *value_key, const char *state_key);

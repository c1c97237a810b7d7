/* A point's `states`. */
#pragma once

#include "config/keys.h"

/* The point must have its scaling and limits. Returns false if an error leaves them unknown. */
bool read_states(struct point *point, const struct field *field);

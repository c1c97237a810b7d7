/* The keys that say which values a point takes: `min`, `max` and `states`. */
#pragma once

#include "config/keys.h"

/* The point must be a number, and have its scaling. */
void read_min_and_max(struct point *point, const struct field *min, const struct field *max);

/* The point must have its scaling and limits. Returns false if an error leaves them unknown. */
bool read_states(struct point *point, const struct field *field);

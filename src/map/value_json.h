/* Values as JSON. */
#pragma once

#include "map/target.h"
#include "util/json.h"

struct json_object *render_number(struct number number);

/* One element's or cell's value; `type` is a target_type(). */
struct json_object *render_value(const struct point *type, const uint8_t *element);

/* The states of a point that has them: [[0, "Off"], [1, "On"]]. */
struct json_object *render_states(const struct point *point);

/* One value, or an array's list. `cells` are laid out like the target's own. */
struct json_object *render_values(struct target target, const uint8_t *cells);

/* What the API says of a point's formulas, and of why its value is stale. */
#pragma once

#include "map/map.h"
#include "util/json.h"

/* `formula` or `integrate`, `valid_while`, and the `inputs` that they read. */
void render_formulas(struct json_object *object, const struct map *map, const struct point *point);

/* Why an element is stale, or why an integrating point pauses: the `cause`, and a `reason`. */
void render_stale_cause(struct json_object *object, struct point *point, uint32_t index,
                        const struct stale_cause *cause);

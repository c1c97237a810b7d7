/* A point's values, from the API's JSON, as a cell that import reads back. */
#pragma once

#include "util/json.h"

/*
 * `key` is "value" or "fallback". Returns false, and appends nothing, if a config would refuse it:
 * a point that was never written may stand outside its limits or states, and a raw number past 15
 * digits can't be scaled.
 */
bool export_values(struct buffer *cell, struct json_object *point, const char *key);

/* As the API has them: [[0,"Off"],[1,"On"]]. Appends nothing if the point has none. */
void export_states(struct buffer *cell, struct json_object *point);

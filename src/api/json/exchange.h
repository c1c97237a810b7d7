/* A request and its reply as JSON: the bytes, their fields, and the points that they concern. */
#pragma once

#include "dispatch/dispatcher.h"
#include "util/json.h"

void render_exchange(struct json_object *object, const struct exchange *exchange,
                     const struct map *map);

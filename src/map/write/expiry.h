/* What becomes of values that have passed their max_age. */
#pragma once

#include "map/map.h"

/* Makes stale what has passed its max_age, and applies fallbacks. Call before any read or write. */
void map_expire(struct map *map, usec_t now);

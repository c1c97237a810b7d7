/* What the passing of time does to the map: values go stale, and integrals and averages move on. */
#pragma once

#include "map/map.h"

/*
 * Makes stale what has passed its max_age, applies fallbacks, and recomputes what follows. Call
 * before any read or write.
 */
void map_expire(struct map *map, usec_t now);

/* When map_expire() next has something to do. It may be early. */
usec_t map_next_due(const struct map *map);

/* As map_expire(), but integrals and averages move on even if that is not due yet. */
void map_catch_up(struct map *map, usec_t now);

/* Tells the observers that an element has become stale, and then applies any fallback. */
void map_announce_stale(struct map *map, struct point *point, uint32_t index, usec_t now);

/* Makes it stale until its next write, whatever its age. Follow with map_recompute(). */
void map_expire_point(struct map *map, struct point *point, enum stale_kind reason, usec_t now);

/* Brings what a remote device is known to hold into the points that mirror it. */
#pragma once

#include "map/write/write.h"

/*
 * Unlike other writes, this one may have holes and any values. An element that gets its `invalid`
 * number goes stale, and one that is only partly written keeps its age, or stays stale. A client's
 * write leaves a read-only flag as it is. Follow with map_recompute().
 */
void mirror_write(struct map *map, const struct write *write, const struct origin *origin);

/* Makes the elements in the range stale until their next write. Follow with map_recompute(). */
void mirror_expire(struct map *map, const struct table *table, struct range range,
                   enum stale_kind reason, usec_t now);

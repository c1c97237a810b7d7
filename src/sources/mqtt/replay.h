/*
 * Which points take a replay: a retained message, which the broker sends at each subscription.
 *
 * Nobody knows how old a replay is. It may be news only to a point that has heard nothing on this
 * connection, or that a reload has changed. Even then it gives way to a max_age, and to what may
 * have been written from elsewhere.
 */
#pragma once

#include "map/migration.h"

/* All-zero is ready. */
struct replay {
    usec_t connected;
    struct buffer changed; /* the points that a reload has changed, by index */
};

/* Call once the values have moved into the new map. Returns false if memory has run out. */
bool replay_change_map(struct replay *replay, const struct map *map,
                       const struct migration *migration);

bool replay_is_taken(const struct replay *replay, const struct point *point);

void replay_clear(struct replay *replay);

/*
 * Which points take a replay: a retained message, which the broker sends at each subscription.
 *
 * A replay's age is unknown, so it can be new only to a point that has had no message on this
 * connection, or that a reload has changed. Even such a point ignores it if the point has a
 * max_age, or may have been written from elsewhere.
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

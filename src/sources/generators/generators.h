/* Writes the points that have a `generate`. */
#pragma once

#include "map/migration.h"
#include "util/events.h"

struct generators;

struct generators *generators_new(struct event_base *base);
void generators_free(struct generators *generators);
DEFINE_CLEANUP(struct generators, generators_free)

/* Moves to this map, and at once writes each generated point that is new or overdue. */
void generators_follow(struct generators *generators, struct map *map,
                       const struct migration *migration);

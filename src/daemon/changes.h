/*
 * What the daemon itself does about changes: logs Modbus writes, and wakes when a value goes stale.
 */
#pragma once

#include "map/map.h"
#include "util/log_limiter.h"

struct changes;

struct changes *changes_new(struct event_base *base, struct log_limiter *log_limiter);
void changes_free(struct changes *changes);
DEFINE_CLEANUP(struct changes, changes_free)

/* Leaves the map that it followed before, if any. */
void changes_follow(struct changes *changes, struct map *map);

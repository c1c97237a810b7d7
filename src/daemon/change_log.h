/*
 * Logs the writes of Modbus clients, and the values that go stale. It has the timer that makes
 * values go stale, and integrals and averages move on, when nobody reads them.
 */
#pragma once

#include "map/map.h"
#include "util/log_limiter.h"

struct change_log;

struct change_log *change_log_new(struct event_base *base, struct log_limiter *log_limiter);
void change_log_free(struct change_log *log);
DEFINE_CLEANUP(struct change_log, change_log_free)

/* Leaves the map that it followed before, if any. */
void change_log_follow(struct change_log *log, struct map *map);

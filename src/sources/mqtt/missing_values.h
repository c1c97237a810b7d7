/*
 * A message may lack a point's value without complaint while the point is fresh. This module says
 * so in the log when the point then goes stale, or it would seem that the topic had fallen silent.
 */
#pragma once

#include "map/map.h"
#include "util/log_limiter.h"

/* Fill in `log_limiter`; the rest starts as zero. */
struct missing_values {
    struct log_limiter *log_limiter;
    struct map_observer observer;
    struct map *map;
    usec_t *arrivals; /* of each topic's last message, at the index of its first fed point */
};

/* Moves from the previous map, if any, to this one. Without memory it logs nothing. */
void missing_values_follow(struct missing_values *missing, struct map *map);
void missing_values_clear(struct missing_values *missing);

/* Call when the points have been fed, with a time from before that. */
void missing_values_note_message(struct missing_values *missing, const char *topic, usec_t arrival);

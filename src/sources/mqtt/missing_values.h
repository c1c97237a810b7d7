/*
 * A message may lack a point's value without complaint while the point is fresh. This says so in
 * the log when the point then goes stale, or it would seem that the topic had fallen silent.
 */
#pragma once

#include "map/map.h"
#include "util/log_limiter.h"

/* Fill in `log_limiter`; the rest starts as zero. */
struct absences {
    struct log_limiter *log_limiter;
    struct map_observer observer;
    struct map *map;
    usec_t *arrivals; /* of each topic's last message, at the index of its first fed point */
};

/* Leaves the map before, if any. Without memory it explains nothing. */
void absences_follow(struct absences *absences, struct map *map);
void absences_clear(struct absences *absences);

/* Call when the points have been fed, with a time from before that. */
void absences_note_message(struct absences *absences, const char *topic, usec_t arrival);

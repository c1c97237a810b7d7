/*
 * Makes fed variables stale once the broker has been away for a while. A variable that holds a
 * source's last will would otherwise go on saying "online", since nobody can tell it otherwise.
 */
#pragma once

#include "map/map.h"
#include "util/events.h"

struct outage {
    struct map *map;
    struct event *timer;
    usec_t began; /* 0 while the broker is there */
};

/* Returns false if memory has run out. */
bool outage_init(struct outage *outage, struct event_base *base);
void outage_clear(struct outage *outage);

/* One that is under way goes on. `map` must be set by now. */
void outage_begin(struct outage *outage);
void outage_end(struct outage *outage);

/* Which of a polled point's settings are its own, and which follow from its device's. */
#pragma once

#include "map/device.h"

enum {
    POLL_SECONDS_DEFAULT = 1
};

static inline bool point_has_own_period(const struct point *point)
{
    return point_is_polled(point) && point->poll_period != point->device->remote->period;
}

static inline bool point_has_default_max_age(const struct point *point)
{
    return point_is_polled(point) &&
           point->max_age == remote_default_max_age(point->device->remote, point->poll_period);
}

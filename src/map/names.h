/* Which names are valid, and the named points of all devices, sorted for look-up. */
#pragma once

#include "map/point.h"

/* A name has 1 to CONFIG_NAME_MAX bytes of letters and digits of any script, _ and -. */
bool name_may_hold(uint32_t character);
bool name_is_valid(const char *text);

struct names {
    struct point **points; /* by name, then by device name */
    size_t count;
};

/* Call once `points` is filled. */
void names_sort(struct names *names);

/* Finds up to two points with this name, in `device` or with NULL in any. Returns how many. */
size_t names_find(const struct names *names, const char *name, const struct device *device,
                  struct point *found[static 2]);

/* The point whose name is nearest, by preference in `device`; NULL if none is near. */
struct point *names_suggest(const struct names *names, const char *name,
                            const struct device *device);

/* Finds the point, element or cell that a user has typed. */
#pragma once

#include "map/map.h"

enum lookup {
    LOOKUP_FOUND,
    LOOKUP_UNKNOWN,
    LOOKUP_INVALID, /* malformed or ambiguous */
};

/* Says why not in `error`. Searching for a name to suggest takes up to a millisecond or two. */
enum lookup target_parse(struct target *target, const struct map *map, const char *text,
                         bool suggest, struct phrase *error);

/* Reads the name of a point in a formula, and finds the point: power, grid.{l1-l2} or temps[3]. */
#pragma once

#include "formula/cursor.h"
#include "formula/expression.h"
#include "map/map.h"

/* Where names are looked up. All-zero is for checking the syntax alone. */
struct scope {
    const struct map *map;
    const struct device *device;
    bool suggests; /* the nearest name for an unknown one, which takes a millisecond or two */
};

struct reference {
    struct formula_token text; /* all of it */
    struct input input;        /* with no point if the scope has no map */
    bool is_whole_array;
};

/* Returns false after filling in the cursor's error. */
bool reference_read(struct reference *reference, struct cursor *cursor, const struct scope *scope);

/* Whether the scope's device has a point of this name. */
bool scope_has_point(const struct scope *scope, const char *name);

/* The point's name as a formula of the device would have it. */
struct phrase reference_format(const struct point *point, const struct device *device);

/* A device's table, such as `coils`: a list of points, with no overlaps and no repeated names. */
#pragma once

#include "config/sections/point.h"
#include "map/table.h"

/* The point names that a device has used so far. All-zero is empty. */
struct name_set {
    void *tree;
};

void name_set_clear(struct name_set *names);

/* Fills the table, unless the config has an error by then. */
void read_table(struct table *table, const struct node *list, const struct point_context *context,
                struct name_set *names);

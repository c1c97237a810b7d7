/* What a reload has changed of the points that it keeps. */
#pragma once

#include "map/migration.h"

/*
 * A line for each, such as "boiler.flow: holding:0 -> holding:6". The values must have been
 * migrated.
 */
void point_changes_list(struct notes *lines, const struct migration *migration);

/* Whether a request that was made for the old one would miss or misread the new. */
bool points_differ_on_the_wire(const struct point *old, const struct point *next);

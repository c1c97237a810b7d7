/* The lines of `status` about a link, its units and its polls. */
#pragma once

#include "ctl/grid.h"
#include "util/json.h"

/* The grid has two columns. */
void upstream_status_add(struct grid *grid, struct json_object *link);

/* A row's scaling, limits, values, max_age, retain and source, checked as the config will be. */
#pragma once

#include "import/plan.h"
#include "import/register_list/row/row.h"

bool row_read_values(const struct list_row *row, struct planned_point *planned);

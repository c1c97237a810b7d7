/* A row's states, which its cell has as JSON: [[0,"Off"],[1,"On"]]. */
#pragma once

#include "import/plan.h"
#include "import/register_list/row/row.h"

bool row_read_states(const struct list_row *row, struct planned_point *planned);

/* A row's point, but for its values: address, type, size, order, access and texts. */
#pragma once

#include "import/plan.h"
#include "import/register_list/row/row.h"

bool row_read_point(const struct list_row *row, struct planned_point *planned);

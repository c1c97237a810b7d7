/* Which device a row belongs to, and what the row says about that device. */
#pragma once

#include "import/plan.h"
#include "import/register_list/row/row.h"

/* Finds the device in the plan, or adds it. Returns NULL if the row is bad. */
struct planned_device *row_read_device(const struct list_row *row, struct plan *plan);

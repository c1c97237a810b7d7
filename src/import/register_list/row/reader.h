/* Reads one row of a register list into the plan: its point, and what it says of its device. */
#pragma once

#include "import/plan.h"
#include "import/register_list/row/row.h"

/* Returns false after reporting the row as bad, or if memory has run out. */
bool row_import(const struct list_row *row, struct plan *plan);

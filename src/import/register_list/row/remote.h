/* What a row says of a remote device: its device's forward or poll, and how its point is polled. */
#pragma once

#include "import/register_list/row/row.h"

/* Whether it has a cell that only a polled point can have. */
bool row_is_polled(const struct list_row *row);

/* The point must have its type, and its max_age. */
bool row_read_polling(const struct list_row *row, struct planned_point *planned);

/* The row must not contradict the device's earlier ones. */
bool row_read_remote(const struct list_row *row, struct planned_device *device);

/* A row's MQTT topic, or its generator. */
#pragma once

#include "import/register_list/row/row.h"

bool row_read_source(const struct list_row *row, struct point *point);

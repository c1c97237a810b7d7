/* A point's `mqtt` and `generate`. Its type, limits and `retain` must have been read. */
#pragma once

#include "config/keys.h"

void read_source(struct point *point, const struct field *mqtt, const struct field *generate);

/* A point's `value` or `fallback`: one value that fills every element, or a list of them. */
#pragma once

#include "config/keys.h"

/* Reports each value that doesn't fit the point. */
void values_check(const struct point *point, const struct node *values);

/* Warns, at the point's node, if with no value it would start outside its limits. */
void values_check_default(const struct point *point, const struct node *node);

/* Encodes values that were checked, or with NULL the default, into cells for all elements. */
void values_store(const struct point *point, const struct node *values, uint8_t *cells);

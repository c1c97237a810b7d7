/*
 * The value of an integrating point. Its cells hold the nearest number that its type can, and the
 * rest is its `remainder`, so that no fraction is lost.
 */
#pragma once

#include "map/device.h"

/*
 * Adds to the value in `element`, and returns the new remainder. The value stops at the point's
 * limits, or at those of its type.
 */
double integral_add(const struct point *point, double amount, uint8_t *element);

/* Cells and remainder together. */
double integral_total(const struct point *point);

/* Sets both, and tells nobody. Returns false, with nothing changed, if the total doesn't fit. */
bool integral_set(struct point *point, double total);

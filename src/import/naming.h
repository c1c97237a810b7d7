/*
 * Turns the labels of a plan's points and devices into valid names. A point's name is unique in its
 * device.
 */
#pragma once

#include "import/plan.h"

void assign_names(struct plan *plan);

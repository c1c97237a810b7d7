/*
 * The listeners that a plan's devices name. A config must declare them, and a list doesn't say
 * where they listen, so each gets a port on loopback, where no equipment can take it for another.
 */
#pragma once

#include "import/plan.h"

/* Whether any device that is not left out names one. */
bool listeners_are_named(const struct plan *plan);

/* Appends the config's `listen`, if any are named. */
void listeners_append_declarations(struct buffer *config, const struct plan *plan);

/* Appends the value of a device's key `listeners`. */
void listeners_append_names(struct buffer *config, const struct planned_device *device);

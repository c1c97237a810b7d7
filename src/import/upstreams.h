/*
 * The upstreams that a plan's devices name. A config must declare them, and a list doesn't say
 * where they are, so each gets a host name that never resolves: no request goes to a wrong device.
 */
#pragma once

#include "import/plan.h"

#define STAND_IN_HOST "upstream.invalid"

/* Whether any device that is not left out names one. */
bool upstreams_are_named(const struct plan *plan);

/* Appends the config's `upstreams`, if any are named. */
void upstreams_append_declarations(struct buffer *config, const struct plan *plan);

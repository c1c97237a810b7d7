/* Puts a refusal into words, for the log, the trace and the API. */
#pragma once

#include "dispatch/refusal.h"
#include "util/buffer.h"

/* Appends "holding 0-49 asked; boiler has 0-4", and hints at what would have worked. */
void refusal_explain(struct buffer *text, const struct refusal *refusal, const struct map *map);

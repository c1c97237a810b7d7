/* The usual mistakes behind a refused address, found by trying what the client may have meant. */
#pragma once

#include "dispatch/refusal.h"
#include "util/buffer.h"

/* Appends "; hint: ..." for each mistake that would account for the refusal. */
void hints_append(struct buffer *text, const struct refusal *refusal, const struct map *map);

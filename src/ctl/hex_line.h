/* Finds the bytes in a line of hex, as tools log it and people paste it. */
#pragma once

#include "util/buffer.h"
#include "util/text.h"

/*
 * Appends the line's bytes, leaving out a prefix of labels, times and counters. Returns false,
 * with the reason in `error`, if something among the bytes is not hex.
 */
bool hex_line_read(struct buffer *bytes, const char *line, size_t length, struct phrase *error);

/*
 * Any text as a spreadsheet's cell, and back. Most text stands for itself. What a spreadsheet would
 * run as a formula gets an apostrophe before it; what a cell can't carry exactly is written as
 * text:"...", with the config's escapes.
 */
#pragma once

#include "map/point.h"
#include "util/buffer.h"

/* The part of a text that is left without the visible and invisible space around it. */
const char *cell_trim(const char *text, size_t *length);

/* Both append. Empty text makes a cell that is not empty. */
void cell_encode(struct buffer *cell, const char *text);
void cell_decode(struct buffer *text, const char *cell);

/* These append text, or any value, as the config writes it, on one line. */
void append_quoted(struct buffer *config, const char *text);
void append_literal(struct buffer *config, const struct value *value);

/* What append_quoted() puts between the quotes. NULL has none. */
size_t quoted_length(const char *text);

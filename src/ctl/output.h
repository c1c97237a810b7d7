/* What modbusctl prints. No control character from a name or a client's string gets through raw. */
#pragma once

#include "util/json.h"

void print_json(struct json_object *json);

/* "100-103", from the member "address" and the member that counts. */
struct phrase format_addresses(struct json_object *object, const char *count_key);

/*
 * Appends a value as `set -` reads it: a string in quotes, an array in brackets, at most `limit`
 * long.
 */
void append_value(struct buffer *text, struct json_object *value, size_t limit);

/* A point's value with no quotes around a lone string. */
void print_bare_value(struct json_object *point);

/* Columns of text, as wide as their widest cell. All-zero but for `n_columns` is empty. */
struct grid {
    size_t n_columns;
    size_t n_cells;
    size_t widths[12];
    struct buffer cells; /* each ends in NUL */
};

void grid_add(struct grid *grid, const char *text);
void grid_add_all(struct grid *grid, const char *const *texts);
void grid_print(const struct grid *grid, const char *indent);
void grid_clear(struct grid *grid);

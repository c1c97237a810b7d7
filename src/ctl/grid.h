/* Prints texts in columns, each as wide as its widest cell. */
#pragma once

#include "util/buffer.h"

/* All-zero but for `n_columns` is empty. */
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

#include "ctl/grid.h"

#include <stdio.h>
#include <sys/param.h>

#include "ctl/output.h"
#include "util/cli/memory.h"
#include "util/unicode.h"

void grid_add(struct grid *grid, const char *text)
{
    size_t start = grid->cells.length;
    size_t *width = &grid->widths[grid->n_cells++ % grid->n_columns];

    append_escaped_text(&grid->cells, text);
    if (!grid->cells.failed)
        *width = MAX(*width, utf8_width(grid->cells.data + start));
    buffer_append(&grid->cells, "", 1);
}

void grid_add_all(struct grid *grid, const char *const *texts)
{
    for (size_t i = 0; i < grid->n_columns; i++)
        grid_add(grid, texts[i]);
}

void grid_print(const struct grid *grid, const char *indent)
{
    const char *cell = checked_text(&grid->cells);
    int gap = 0; /* held back until text follows, so that no line ends in spaces */

    for (size_t i = 0; i < grid->n_cells; i++, cell += strlen(cell) + 1) {
        size_t column = i % grid->n_columns;

        if (column == 0) {
            fputs(indent, stdout);
            gap = 0;
        }
        if (*cell != '\0') {
            printf("%*s%s", gap, "", cell);
            gap = 0;
        }
        gap += (int)(grid->widths[column] - utf8_width(cell)) + 2;
        if (column + 1 == grid->n_columns)
            putchar('\n');
    }
}

void grid_clear(struct grid *grid)
{
    buffer_clear(&grid->cells);
}

/* CSV text as rows of trimmed cells. */
#pragma once

#include "util/buffer.h"

enum {
    SHEET_COLUMNS_MAX = 256,
    SHEET_ROWS_MAX = 1100000, /* the points of the largest config, and then some */
};

enum sheet_error {
    SHEET_OK,
    SHEET_BAD_QUOTES,
    SHEET_TOO_WIDE,
    SHEET_TOO_LONG,
    SHEET_NO_MEMORY,
};

/* All-zero is empty. */
struct sheet {
    char separator;
    bool ignores_quotes;
    enum sheet_error error; /* it holds the rows before the one at fault */
    size_t last_number;
    size_t n_rows; /* blank ones are not kept */
    struct buffer records;
    struct buffer cells;
};

struct sheet_row {
    size_t number; /* as a spreadsheet shows it */
    size_t width;  /* cells, with the empty ones at its end */
    size_t count;  /* without those */
    bool spans_lines;
    const char *cells[SHEET_COLUMNS_MAX];
};

/* The text has LF line ends. Set `separator` first. */
void sheet_parse(struct sheet *sheet, const char *text, size_t length);
void sheet_clear(struct sheet *sheet);

void sheet_get_row(const struct sheet *sheet, size_t index, struct sheet_row *row);

/* The width that most rows have, and in `n_rows` how many have it. */
size_t sheet_usual_width(const struct sheet *sheet, size_t *n_rows);

static inline const char *sheet_row_cell(const struct sheet_row *row, size_t position)
{
    return position < row->count ? row->cells[position] : "";
}

/* Rows of trimmed cells. The reader of a file format, such as csv_reader, fills them in. */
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

/* How a row is stored. */
struct sheet_record {
    size_t number;
    size_t offset; /* of its cells, each of which ends in NUL */
    size_t width;
    size_t count;
    bool spans_lines;
};

/* All-zero is empty. */
struct sheet {
    char separator; /* these two say how CSV text was read */
    bool ignores_quotes;
    enum sheet_error error;       /* the sheet holds the rows before the one with the error */
    struct sheet_record open_row; /* the one being added, or the one with the error */
    size_t n_rows;                /* blank ones are not kept */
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

/* These fill a sheet, from row 1 on. Once it has an error, the sheet takes no more. */
void sheet_start(struct sheet *sheet);
void sheet_add_cell(struct sheet *sheet, const char *data, size_t length);
void sheet_end_row(struct sheet *sheet);

void sheet_clear(struct sheet *sheet);

void sheet_get_row(const struct sheet *sheet, size_t index, struct sheet_row *row);

/* The width that most rows have, and in `n_rows` how many have it. */
size_t sheet_usual_width(const struct sheet *sheet, size_t *n_rows);

static inline const char *sheet_row_cell(const struct sheet_row *row, size_t position)
{
    return position < row->count ? row->cells[position] : "";
}

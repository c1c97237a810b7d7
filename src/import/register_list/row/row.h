/*
 * One row of a register list, and ways to read its cells. In this folder, a function that returns
 * false has reported the row as bad. A blank cell leaves a result as it is, but gives 0 seconds.
 */
#pragma once

#include "import/plan.h"
#include "import/register_list/register_list.h"

struct list_row {
    const struct register_list *list;
    const struct sheet_row *sheet_row;
};

static inline const char *row_cell(const struct list_row *row, enum column column)
{
    return register_list_cell(row->list, row->sheet_row, column);
}

static inline struct row_origin row_origin(const struct list_row *row)
{
    return (struct row_origin){ row->list->path, row->sheet_row->number };
}

/* Whether the cell says something: a dash or "n/a" doesn't. */
bool row_has(const struct list_row *row, enum column column);

/* Reports "FILE: row N: ...". */
bool row_error(const struct list_row *row, const char *format, ...) PRINTF_LIKE(2, 3);

/* "found <the cell>, expected <this>" */
bool row_expected(const struct list_row *row, enum column column, const char *format, ...)
    PRINTF_LIKE(3, 4);

enum numeral_result row_parse_number(const struct list_row *row, const char *text, bool whole,
                                     struct number *number);
bool row_ambiguous_number(const struct list_row *row, enum column column);
bool row_read_number(const struct list_row *row, enum column column, struct number *number);
bool row_read_whole(const struct list_row *row, enum column column, uint32_t min, uint32_t max,
                    uint32_t *whole);
bool row_read_seconds(const struct list_row *row, enum column column, double min, usec_t *span);
bool row_read_flag(const struct list_row *row, enum column column, bool *flag);

/* The caller frees the text. */
bool row_read_text(const struct list_row *row, enum column column, size_t size_max, char **text);

/*
 * One row of a list, read as a point. A function that returns false has reported the row as bad.
 * A blank cell leaves a result as it is, and gives 0 seconds.
 */
#pragma once

#include "import/register_list/register_list.h"

struct list_row {
    const struct register_list *list;
    const struct sheet_row *sheet_row;
};

bool row_import(const struct list_row *row, struct plan *plan);

static inline const char *row_cell(const struct list_row *row, enum column column)
{
    return register_list_cell(row->list, row->sheet_row, column);
}

/* Whether the cell says something: a dash or "n/a" doesn't. */
bool row_has(const struct list_row *row, enum column column);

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

/* The caller frees it. */
bool row_read_text(const struct list_row *row, enum column column, size_t size_max, char **text);

/* What an address can say after its number: 40001.3, 40001.10H, 40001[5]. */
struct address_suffix {
    int bit;
    uint32_t bytes; /* these two are 0 if it doesn't */
    uint32_t elements;
    bool low_byte_first;
};

/* row_place.c: table and address. The type must be known, as it decides what a suffix means. */
bool row_read_address(const struct list_row *row, struct point *point,
                      struct address_suffix *suffix);
struct phrase row_explain_address(const struct list_row *row, enum addressing notation);

/* row_point.c: the point but for its values. */
bool row_read_point(const struct list_row *row, struct planned_point *planned);

/* row_values.c: scaling, limits, value, and what keeps or replaces it. */
bool row_read_values(const struct list_row *row, struct planned_point *planned);

/* row_source.c: its MQTT topic or its generator. */
bool row_read_source(const struct list_row *row, struct point *point);

/* row_device.c: finds the device in the plan, or adds it. NULL if the row is bad. */
struct planned_device *row_read_device(const struct list_row *row, struct plan *plan);

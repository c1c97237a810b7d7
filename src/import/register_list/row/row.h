/*
 * One row of a list, read as a point. A function that returns false has reported the row as bad.
 * A blank cell leaves a result as it is, and gives 0 seconds.
 */
#pragma once

#include "import/register_list/register_list.h"

struct line {
    const struct list *list;
    const struct row *row;
};

bool line_import(const struct line *line, struct plan *plan);

static inline const char *line_cell(const struct line *line, enum column column)
{
    return list_cell(line->list, line->row, column);
}

/* Whether the cell says something: a dash or "n/a" doesn't. */
bool line_has(const struct line *line, enum column column);

bool line_complain(const struct line *line, const char *format, ...) PRINTF_LIKE(2, 3);

/* "found <the cell>, expected <this>" */
bool line_expected(const struct line *line, enum column column, const char *format, ...)
    PRINTF_LIKE(3, 4);

enum numeral line_parse_number(const struct line *line, const char *text, bool whole,
                               struct number *number);
bool line_refuse_ambiguous(const struct line *line, enum column column);
bool line_read_number(const struct line *line, enum column column, struct number *number);
bool line_read_whole(const struct line *line, enum column column, uint32_t min, uint32_t max,
                     uint32_t *whole);
bool line_read_seconds(const struct line *line, enum column column, double min, usec_t *span);
bool line_read_flag(const struct line *line, enum column column, bool *flag);

/* The caller frees it. */
bool line_read_text(const struct line *line, enum column column, size_t size_max, char **text);

/* What an address can say after its number: 40001.3, 40001.10H, 40001[5]. */
struct address_suffix {
    int bit;
    uint32_t bytes; /* these two are 0 if it doesn't */
    uint32_t elements;
    bool low_byte_first;
};

/* line_place.c: table and address. The type must be known, as it decides what a suffix means. */
bool line_read_place(const struct line *line, struct point *point, struct address_suffix *suffix);
struct phrase line_explain_address(const struct line *line, enum addressing notation);

/* line_point.c: the point but for its values. */
bool line_read_point(const struct line *line, struct item *item);

/* line_values.c: scaling, limits, value, and what keeps or replaces it. */
bool line_read_values(const struct line *line, struct item *item);

/* line_source.c: its MQTT topic or its generator. */
bool line_read_source(const struct line *line, struct point *point);

/* line_device.c: finds the device in the plan, or adds it. NULL if the row is bad. */
struct planned_device *line_read_device(const struct line *line, struct plan *plan);

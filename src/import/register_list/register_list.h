/* A register list: a sheet, and what has been found out about how to read it. */
#pragma once

#include "import/options.h"
#include "import/sheet/sheet.h"

#define NO_POSITION SIZE_MAX

struct register_list {
    const char *path;
    const struct import_options *options;
    const char *encoding;
    struct sheet sheet;

    struct sheet_row header; /* all-zero if the list has none */
    size_t first_row;        /* the index of the first row after the header */
    size_t width;
    size_t positions[COLUMN_COUNT]; /* of each kind in a row, or NO_POSITION */
    bool is_hex[COLUMN_COUNT];
    bool is_filled[SHEET_COLUMNS_MAX]; /* by position: some row has a cell there */
    enum column address;               /* the first of the address columns */
    struct decimal_convention convention;
};

static inline bool register_list_has(const struct register_list *list, enum column column)
{
    return list->positions[column] != NO_POSITION;
}

static inline const char *register_list_cell(const struct register_list *list,
                                             const struct sheet_row *row, enum column column)
{
    return sheet_row_cell(row, list->positions[column]);
}

static inline enum addressing register_list_notation(const struct register_list *list,
                                                     enum column column)
{
    return (enum addressing)(column == COLUMN_ADDRESS ? list->options->addressing
                                                      : (int)column - COLUMN_WIRE);
}

/*
 * Only an export is known to mean by "uint8", a bool with no bit or the table "variable" what a
 * config does.
 */
static inline bool register_list_is_export(const struct register_list *list)
{
    return register_list_has(list, COLUMN_CONFIG_ADDRESSING);
}

static inline bool register_list_states_tables(const struct register_list *list)
{
    return register_list_has(list, COLUMN_TABLE) || register_list_has(list, COLUMN_FUNCTION) ||
           register_list_has(list, COLUMN_MODICON) ||
           list->options->addressing == ADDRESSING_MODICON;
}

/* Reports "FILE: ...", and returns false. */
bool register_list_error(const struct register_list *list, const char *format, ...)
    PRINTF_LIKE(2, 3);

/* `column 3 (Data Type)` */
struct phrase register_list_describe_position(const struct register_list *list, size_t position);

/* The kind of the column at that position, or COLUMN_COUNT if the column is left out. */
enum column register_list_column_at(const struct register_list *list, size_t position);

/* Whether a row is no point, but a section's title, a comment or the header again. */
bool register_list_is_title(const struct register_list *list, const struct sheet_row *row);

/* Gets the first row from `index` on that is no title, and moves `index` past it. */
bool register_list_next_point(const struct register_list *list, size_t *index,
                              struct sheet_row *row);

/* If the list has no known header, moves `first_row` past whatever is above the first point. */
void register_list_skip_preamble(struct register_list *list);

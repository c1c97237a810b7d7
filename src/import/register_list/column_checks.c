#include "import/register_list/column_checks.h"

#include <math.h>

enum {
    EXPONENT_MAX = 9
};

static bool is_assigned_by_header(const struct register_list *list, enum column column)
{
    return register_list_has(list, column) && !list->options->columns[column];
}

static bool read_number(const struct register_list *list, const struct sheet_row *row,
                        enum column column, double *real)
{
    const char *cell = register_list_cell(list, row, column);
    struct number number = { 0 };
    bool valid = numeral_read_hex(cell, list->is_hex[column], &number) ||
                 numeral_read(cell, list->convention, false, &number) == NUMERAL_OK;

    *real = number.real;
    return valid;
}

/*
 * Finds addresses in hex with no 0x. One such cell may be a typo, unless it has the four digits
 * that lists in hex are padded to.
 */
static bool check_hex(const struct register_list *list)
{
    size_t count = 0;
    struct number unused;
    struct sheet_row row;

    for (size_t index = list->first_row;
         !list->is_hex[list->address] && register_list_next_point(list, &index, &row);) {
        const char *cell = register_list_cell(list, &row, list->address);

        if (strpbrk(cell, "abcdefABCDEF") && strpbrk(cell, "0123456789") &&
            !numeral_read_hex(cell, false, &unused) && numeral_read_hex(cell, true, &unused) &&
            (++count > 1 || strlen(cell) == 4))
            return register_list_error(
                list,
                "row %zu: found the address %s, expected 0x before hex; if all "
                "are hex, give --columns hex_address=%zu",
                row.number, cell, list->positions[list->address] + 1);
    }
    return true;
}

/* "Offset" is as often another way to give the address, in registers or in bytes. */
static bool check_offset(const struct register_list *list)
{
    double last_address = 0;
    double last_offset = 0;
    size_t n_rows = 0;
    size_t n_in_step = 0;
    struct sheet_row row;

    for (size_t index = list->first_row; is_assigned_by_header(list, COLUMN_OFFSET) &&
                                         register_list_next_point(list, &index, &row);) {
        double address;
        double offset;
        if (!read_number(list, &row, list->address, &address) ||
            !read_number(list, &row, COLUMN_OFFSET, &offset))
            continue;

        double step = n_rows++ > 0 ? (offset - last_offset) / (address - last_address) : 0;
        n_in_step += step == 1 || step == REGISTER_SIZE ||
                     (offset > 0 && offset + 1 == fmod(address, SHORT_REFERENCE_MAX + 1));
        last_address = address;
        last_offset = offset;
    }

    size_t position = list->positions[COLUMN_OFFSET];
    return n_in_step == 0 || 2 * n_in_step < n_rows ||
           register_list_error(
               list,
               "found that %s rises with the addresses, expected numbers to add to values; give "
               "--columns offset=none, or offset=%zu if that is what they are",
               register_list_describe_position(list, position).text, position + 1);
}

static bool check_scale(const struct register_list *list)
{
    size_t position = list->positions[COLUMN_SCALE];
    bool scales = false;
    bool has_negative = false;
    bool are_small = true;
    struct sheet_row row;

    for (size_t index = list->first_row; is_assigned_by_header(list, COLUMN_SCALE) &&
                                         register_list_next_point(list, &index, &row);) {
        double scale;
        if (read_number(list, &row, COLUMN_SCALE, &scale)) {
            scales |= fabs(scale) > 1;
            has_negative |= scale < 0;
            are_small &= scale == trunc(scale) && fabs(scale) <= EXPONENT_MAX;
        }
    }

    if (has_negative && are_small)
        return register_list_error(list,
                                   "found that %s looks like powers of ten, expected factors; give "
                                   "--columns exponent=%zu or scale=%zu",
                                   register_list_describe_position(list, position).text,
                                   position + 1, position + 1);
    return !scales || list->options->scale_divides ||
           !word_is(sheet_row_cell(&list->header, position), "gain") ||
           register_list_error(
               list,
               "some makers divide by a gain, and some multiply; give --scale-divides, "
               "or to multiply --columns scale=%zu",
               position + 1);
}

static bool is_type(const struct register_list *list, const char *cell)
{
    struct type_word type;

    return word_to_type(cell, &type) && !type.is_filler && !type.is_default;
}

static bool is_other_table(const struct register_list *list, const char *cell)
{
    return word_to_table(cell) >= 0 && word_to_table(cell) != list->options->table;
}

/* Without a column of this kind a default applies. Finds a left-out column that contradicts it. */
static bool check_left_out(const struct register_list *list, enum column column,
                           bool (*contradicts)(const struct register_list *, const char *))
{
    size_t counts[SHEET_COLUMNS_MAX] = { 0 };
    size_t n_rows = 0;
    struct sheet_row row;

    if (register_list_has(list, column) || list->options->columns[column])
        return true;
    for (size_t index = list->first_row; register_list_next_point(list, &index, &row); n_rows++) {
        for (size_t i = 0; i < row.count; i++)
            counts[i] += contradicts(list, row.cells[i]);
    }

    for (size_t i = 0; i < list->width; i++) {
        if (4 * counts[i] > n_rows && register_list_column_at(list, i) == COLUMN_COUNT)
            return register_list_error(
                list, "found that %s seems to hold the %s; give --columns %s=%zu, or %s=none",
                register_list_describe_position(list, i).text, column_kinds[column].name,
                column_kinds[column].name, i + 1, column_kinds[column].name);
    }
    return true;
}

static bool check_table_is_known(const struct register_list *list)
{
    return list->options->table != NOT_GIVEN || register_list_states_tables(list) ||
           !list->is_filled[list->positions[list->address]] ||
           register_list_error(list,
                               "the file does not say which table its rows are in, so give --table "
                               "holding, input, coil or discrete");
}

bool check_columns(const struct register_list *list)
{
    return check_hex(list) && check_offset(list) && check_scale(list) &&
           check_left_out(list, COLUMN_TYPE, is_type) &&
           (register_list_states_tables(list) ||
            check_left_out(list, COLUMN_TABLE, is_other_table)) &&
           check_table_is_known(list);
}

#include "import/register_list/row/row.h"

#include <stdarg.h>
#include <stdio.h>

#include "import/sheet/cell.h"
#include "map/bounds.h"
#include "util/cli/messages.h"
#include "util/unicode.h"

bool row_has(const struct list_row *row, enum column column)
{
    return !word_is_blank(row_cell(row, column));
}

bool row_error(const struct list_row *row, const char *format, ...)
{
    char message[1024];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(message, sizeof(message), format, arguments);
    va_end(arguments);
    return register_list_error(row->list, "row %zu: %s", row->sheet_row->number, message);
}

bool row_expected(const struct list_row *row, enum column column, const char *format, ...)
{
    const char *cell = row_cell(row, column);
    char expected[512];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(expected, sizeof(expected), format, arguments);
    va_end(arguments);

    if (!register_list_has(row->list, column))
        return row_error(row, "found no %s column, expected %s", column_kinds[column].name,
                         expected);
    return row_error(
        row, "found %s%s in %s, expected %s",
        *cell == '=' || column == COLUMN_FORMULA ? "the formula " : "",
        *cell != '\0' ? phrase_format("\"%s\"", text_excerpt(cell, strlen(cell)).text).text
                      : "nothing",
        register_list_describe_position(row->list, row->list->positions[column]).text, expected);
}

enum numeral_result row_parse_number(const struct list_row *row, const char *text, bool whole,
                                     struct number *number)
{
    struct decimal_convention convention = row->list->convention;

    /* Commas between the cells suggest decimal points, but leave "1,000" ambiguous. */
    if (convention.marks == MARK_NONE && row->list->sheet.separator == ',' && !strchr(text, ','))
        convention.marks = MARK_POINT;
    return numeral_read(text, convention, whole, number);
}

bool row_ambiguous_number(const struct list_row *row, enum column column)
{
    return row_expected(
        row, column,
        "a number that reads one way only: nothing in the file shows "
        "whether that is a fraction or thousands, so give --decimal point or --decimal comma");
}

bool row_read_number(const struct list_row *row, enum column column, struct number *number)
{
    if (!row_has(row, column))
        return true;

    enum numeral_result result = row_parse_number(
        row, row_cell(row, column), column_kinds[column].content == CONTENT_WHOLE, number);
    if (result == NUMERAL_AMBIGUOUS)
        return row_ambiguous_number(row, column);
    return result == NUMERAL_OK ||
           row_expected(row, column, "a %snumber",
                        column_kinds[column].content == CONTENT_WHOLE ? "whole " : "");
}

bool row_read_whole(const struct list_row *row, enum column column, uint32_t min, uint32_t max,
                    uint32_t *whole)
{
    struct number number = { 0 };

    if (!row_has(row, column))
        return true;
    if (!row_read_number(row, column, &number))
        return false;
    if (number.real < min || number.real > max)
        return row_expected(row, column, "a whole number from %u to %u", min, max);
    *whole = (uint32_t)number.magnitude;
    return true;
}

bool row_read_seconds(const struct list_row *row, enum column column, double min, usec_t *span)
{
    struct number seconds = { 0 };

    if (!row_read_number(row, column, &seconds))
        return false;
    if (seconds.real != 0 && (seconds.real < min || seconds.real > SECONDS_MAX))
        return row_expected(row, column, "a number of seconds from %g to %d", min, SECONDS_MAX);
    *span = usec_from_seconds(seconds.real);
    return true;
}

bool row_read_flag(const struct list_row *row, enum column column, bool *flag)
{
    if (!row_has(row, column))
        return true;

    int word = word_to_flag(row_cell(row, column));
    *flag = word > 0;
    return word >= 0 || row_expected(row, column, "true or false");
}

bool row_read_text(const struct list_row *row, enum column column, size_t size_max, char **text)
{
    CLEANUP(buffer_clear) struct buffer decoded = { 0 };

    if (*row_cell(row, column) == '\0')
        return true;
    cell_decode(&decoded, row_cell(row, column));
    if (decoded.length > size_max ||
        utf8_valid_length(decoded.data, decoded.length) < decoded.length)
        return row_expected(row, column, "text of at most %zu bytes", size_max);
    if (decoded.length > 0)
        *text = TAKE(decoded.data);
    return !decoded.failed || cli_out_of_memory();
}

#include "import/register_list/row/row.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>

#include "import/sheet/cell.h"
#include "util/cli/messages.h"
#include "util/unicode.h"

bool line_has(const struct line *line, enum column column)
{
    return !word_is_blank(line_cell(line, column));
}

bool line_complain(const struct line *line, const char *format, ...)
{
    char message[1024];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(message, sizeof(message), format, arguments);
    va_end(arguments);
    return list_complain(line->list, "row %zu: %s", line->row->number, message);
}

bool line_expected(const struct line *line, enum column column, const char *format, ...)
{
    const char *cell = line_cell(line, column);
    char expected[512];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(expected, sizeof(expected), format, arguments);
    va_end(arguments);

    if (!list_has(line->list, column))
        return line_complain(line, "found no %s column, expected %s", column_kinds[column].name,
                             expected);
    return line_complain(
        line, "found %s%s in %s, expected %s",
        *cell == '=' || column == COLUMN_FORMULA ? "the formula " : "",
        *cell != '\0' ? phrase_format("\"%s\"", text_excerpt(cell, strlen(cell)).text).text
                      : "nothing",
        list_describe_position(line->list, line->list->positions[column]).text, expected);
}

enum numeral line_parse_number(const struct line *line, const char *text, bool whole,
                               struct number *number)
{
    struct convention convention = line->list->convention;

    /* Commas between the cells speak for decimal points, but say nothing of "1,000". */
    if (convention.marks == MARK_NONE && line->list->sheet.separator == ',' && !strchr(text, ','))
        convention.marks = MARK_POINT;
    return numeral_read(text, convention, whole, number);
}

bool line_refuse_ambiguous(const struct line *line, enum column column)
{
    return line_expected(
        line, column,
        "a number that reads one way only: nothing in the file shows "
        "whether that is a fraction or thousands, so give --decimal point or --decimal comma");
}

bool line_read_number(const struct line *line, enum column column, struct number *number)
{
    if (!line_has(line, column))
        return true;

    enum numeral result = line_parse_number(line, line_cell(line, column),
                                            column_kinds[column].content == CONTENT_WHOLE, number);
    if (result == NUMERAL_AMBIGUOUS)
        return line_refuse_ambiguous(line, column);
    return result == NUMERAL_READ ||
           line_expected(line, column, "a %snumber",
                         column_kinds[column].content == CONTENT_WHOLE ? "whole " : "");
}

bool line_read_whole(const struct line *line, enum column column, uint32_t min, uint32_t max,
                     uint32_t *whole)
{
    struct number number = { 0 };

    if (!line_has(line, column))
        return true;
    if (!line_read_number(line, column, &number))
        return false;
    if (number.real < min || number.real > max)
        return line_expected(line, column, "a whole number from %u to %u", min, max);
    *whole = (uint32_t)number.magnitude;
    return true;
}

bool line_read_seconds(const struct line *line, enum column column, double min, usec_t *span)
{
    struct number seconds = { 0 };

    if (!line_read_number(line, column, &seconds))
        return false;
    if (seconds.real != 0 && (seconds.real < min || seconds.real > SECONDS_MAX))
        return line_expected(line, column, "a number of seconds from %g to %d", min, SECONDS_MAX);
    *span = usec_from_seconds(seconds.real);
    return true;
}

bool line_read_flag(const struct line *line, enum column column, bool *flag)
{
    if (!line_has(line, column))
        return true;

    int word = word_to_flag(line_cell(line, column));
    *flag = word > 0;
    return word >= 0 || line_expected(line, column, "true or false");
}

bool line_read_text(const struct line *line, enum column column, size_t size_max, char **text)
{
    CLEANUP(buffer_clear) struct buffer decoded = { 0 };

    if (*line_cell(line, column) == '\0')
        return true;
    cell_decode(&decoded, line_cell(line, column));
    if (decoded.length > size_max ||
        utf8_valid_length(decoded.data, decoded.length) < decoded.length)
        return line_expected(line, column, "text of at most %zu bytes", size_max);
    if (decoded.length > 0)
        *text = TAKE(decoded.data);
    return !decoded.failed || cli_out_of_memory();
}

/* Export writes such a row for a device that has no points. */
static bool is_only_device(const struct line *line)
{
    for (int column = COLUMN_NAME; column < COLUMN_CONFIG_ADDRESSING; column++) {
        if (*line_cell(line, (enum column)column) != '\0')
            return false;
    }
    return *line_cell(line, COLUMN_DEVICE) != '\0' && line_has(line, COLUMN_UNIT_ID);
}

/*
 * Whether a line of text, cut at the separator, is as wide as a row and has an address in its
 * place.
 */
static bool looks_like_row(const struct list *list, const char *text, size_t length)
{
    size_t position = 0;
    bool has_address = false;

    for (size_t at = 0; at < length; position++) {
        size_t size = strcspn(text + at, (const char[]){ list->sheet.separator, '\n', '\0' });
        if (position == list->positions[list->address])
            has_address = size > 0 && isdigit((unsigned char)text[at]) &&
                          strspn(text + at, "0123456789abcdefxhABCDEFXH") == size;
        at += size + 1;
    }
    return has_address && position > 1 && position + 1 >= list->width;
}

/* Two stray quotes, such as ditto or inch marks, make one cell of all the rows between them. */
static bool check_shape(const struct line *line)
{
    const struct row *row = line->row;

    if (row->count > line->list->width)
        return line_complain(
            line, "found %zu cells, expected at most %zu; a cell with a '%c' in it needs quotes",
            row->count, line->list->width, line->list->sheet.separator);
    for (size_t i = 0; row->spans_lines && i < row->count; i++) {
        size_t length;
        for (const char *text = row->cells[i]; *text != '\0';
             text += length + (text[length] == '\n')) {
            length = strcspn(text, "\n");
            if (looks_like_row(line->list, text, length))
                return line_complain(
                    line, "found whole rows inside the quotes of %s, expected no stray quote",
                    list_describe_position(line->list, i).text);
        }
    }
    return true;
}

static bool check_room(const struct line *line, const struct plan *plan, const struct item *item)
{
    const struct point *point = &item->point;
    const struct item *other = plan_find_overlap(plan, item);
    enum addressing notation = list_notation(line->list, line->list->address);

    if (item->device->mirrors[point->table])
        return line_complain(line,
                             "found a point in %s, expected none: the device mirrors that table",
                             table_names[point->table]);
    if (!other)
        return true;
    return line_complain(
        line, "found that %s overlaps %s (row %zu%s%s), expected each address in %s once",
        address_format_range(notation, point->table, point_range(point)).text,
        address_format_range(notation, point->table, point_range(&other->point)).text, other->row,
        other->path == item->path ? "" : " of ", other->path == item->path ? "" : other->path,
        table_names[point->table]);
}

bool line_import(const struct line *line, struct plan *plan)
{
    CLEANUP(item_freep) struct item *item = item_new(plan);
    bool has_point = !is_only_device(line);

    if (!item)
        return false;
    item->path = line->list->path;
    item->row = line->row->number;

    if (!check_shape(line) ||
        (has_point && !(line_read_point(line, item) && line_read_values(line, item))))
        return false;

    item->device = line_read_device(line, plan);
    if (!item->device || (has_point && !check_room(line, plan, item)))
        return false;
    if (has_point)
        plan_add(plan, TAKE(item));
    return true;
}

#include "import/register_list/register_list.h"

#include <stdarg.h>
#include <stdio.h>
#include <strings.h>

#include "util/cli/messages.h"

bool register_list_error(const struct register_list *list, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    cli_verror_about(list->path, format, arguments);
    va_end(arguments);
    return false;
}

struct phrase register_list_describe_position(const struct register_list *list, size_t position)
{
    const char *header = sheet_row_cell(&list->header, position);
    struct phrase phrase = phrase_format("column %zu", position + 1);

    if (*header != '\0')
        phrase_append(&phrase, " (%s)", text_excerpt(header, strlen(header)).text);
    return phrase;
}

enum column register_list_column_at(const struct register_list *list, size_t position)
{
    int column = 0;

    while (column < COLUMN_COUNT && list->positions[column] != position)
        column++;
    return (enum column)column;
}

static bool has_digit(const char *text)
{
    return strpbrk(text, "0123456789") != NULL;
}

static bool is_hex_address(const struct register_list *list, const char *text)
{
    struct number unused;

    return numeral_read_hex(text, list->is_hex[list->address], &unused);
}

static bool repeats_header(const struct register_list *list, const struct sheet_row *row)
{
    for (size_t i = 0; i < row->count; i++) {
        if (strcasecmp(row->cells[i], sheet_row_cell(&list->header, i)) != 0)
            return false;
    }
    return true;
}

bool register_list_is_title(const struct register_list *list, const struct sheet_row *row)
{
    const char *address = register_list_cell(list, row, list->address);
    bool may_be_address =
        is_hex_address(list, address) ||
        (has_digit(address) && (!strchr(address, ' ') || has_digit((char[]){ *address, 0 })));
    size_t n_filled = 0;

    for (size_t i = 0; i < row->count; i++)
        n_filled += row->cells[i][0] != '\0';
    return repeats_header(list, row) ||
           (!may_be_address && (n_filled == 1 || row->cells[0][0] == '#'));
}

bool register_list_next_point(const struct register_list *list, size_t *index,
                              struct sheet_row *row)
{
    while (*index < list->sheet.n_rows) {
        sheet_get_row(&list->sheet, (*index)++, row);
        if (!register_list_is_title(list, row))
            return true;
    }
    return false;
}

void register_list_skip_preamble(struct register_list *list)
{
    struct type_word type;
    struct sheet_row row;

    for (; list->header.number == 0 && list->first_row < list->sheet.n_rows; list->first_row++) {
        sheet_get_row(&list->sheet, list->first_row, &row);
        const char *address = register_list_cell(list, &row, list->address);
        if (!register_list_is_title(list, &row) &&
            (has_digit(address) || is_hex_address(list, address) ||
             word_to_type(register_list_cell(list, &row, COLUMN_TYPE), &type)))
            return;
    }
}

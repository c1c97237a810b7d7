/* What only a list's rows together can tell, before any of them is read. */
#include <strings.h>

#include "import/register_list/row/row.h"
#include "util/cli/messages.h"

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

/* With no header that we know, whatever stands above the first point is taken for one. */
static void skip_preamble(struct register_list *list)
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

static enum decimal_marks marks_implied_by(const struct register_list *list,
                                           const struct sheet_row *row)
{
    struct type_word type;
    enum decimal_marks marks = MARK_NONE;

    for (int column = 0; column < COLUMN_COUNT; column++) {
        const char *cell = register_list_cell(list, row, (enum column)column);
        enum column_content content = column_kinds[column].content;
        const char *dot = strrchr(cell, '.');

        /* 40001.0 may be a bit, and 1.2 a version. */
        if (content < CONTENT_WHOLE || (content == CONTENT_WHOLE && dot && strlen(dot + 1) < 3))
            continue;
        enum decimal_marks shown = numeral_implied_mark(cell, content == CONTENT_WHOLE);
        if (shown && (content != CONTENT_VALUE ||
                      !word_to_type(register_list_cell(list, row, COLUMN_TYPE), &type) ||
                      type.type != TYPE_STRING))
            marks |= shown;
    }
    return marks;
}

static bool ask_for_addressing(const struct register_list *list, const struct sheet_row *row)
{
    const char *cell = register_list_cell(list, row, COLUMN_ADDRESS);

    register_list_error(list,
                        "the file does not say how it counts addresses, so give --addressing");
    cli_note("Row %zu has the address %s. With", row->number,
             text_excerpt(cell, strlen(cell)).text);
    for (int notation = 0; addressing_names[notation]; notation++)
        cli_note(
            "  --addressing %-10s %s", addressing_names[notation],
            row_explain_address(&(struct list_row){ list, row }, (enum addressing)notation).text);
    cli_note("Wire addresses count from 0, and are what a client's request carries.");
    return false;
}

bool infer_from_rows(struct register_list *list)
{
    enum decimal_marks given = list->options->decimal;
    struct sheet_row first = { 0 };
    struct sheet_row row;

    skip_preamble(list);
    list->convention = (struct decimal_convention){ given, given != MARK_NONE };
    for (size_t index = list->first_row; register_list_next_point(list, &index, &row);) {
        if (first.number == 0)
            first = row;
        list->convention.marks |= given ? MARK_NONE : marks_implied_by(list, &row);
    }

    if (first.number == 0)
        return register_list_error(list, "found no row with an address, expected a register list");
    if (list->address == COLUMN_ADDRESS && list->options->addressing == NOT_GIVEN)
        return ask_for_addressing(list, &first);
    if (!check_columns(list))
        return false;
    return list->options->table != NOT_GIVEN || register_list_states_tables(list) ||
           !list->is_filled[list->positions[list->address]] ||
           register_list_error(list,
                               "the file does not say which table its rows are in, so give --table "
                               "holding, input, coil or discrete");
}

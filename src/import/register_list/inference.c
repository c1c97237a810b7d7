#include "import/register_list/inference.h"

#include "import/register_list/row/address.h"

#include "util/cli/messages.h"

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
        cli_note("  --addressing %-10s %s", addressing_names[notation],
                 row_explain_address(&(struct list_row){ .list = list, .sheet_row = row },
                                     (enum addressing)notation)
                     .text);
    cli_note("Wire addresses count from 0, and are what a client's request carries.");
    return false;
}

bool infer_from_rows(struct register_list *list)
{
    enum decimal_marks given = list->options->decimal;
    struct sheet_row first = { 0 };
    struct sheet_row row;

    register_list_skip_preamble(list);
    list->convention =
        (struct decimal_convention){ .marks = given, .is_given = given != MARK_NONE };
    for (size_t index = list->first_row; register_list_next_point(list, &index, &row);) {
        if (first.number == 0)
            first = row;
        list->convention.marks |= given ? MARK_NONE : marks_implied_by(list, &row);
    }

    if (first.number == 0)
        return register_list_error(list, "found no row with an address, expected a register list");
    if (list->address == COLUMN_ADDRESS && list->options->addressing == NOT_GIVEN)
        return ask_for_addressing(list, &first);
    return true;
}

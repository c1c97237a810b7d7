#include "import/register_list/columns.h"

#include <strings.h>
#include <sys/param.h>

#include "util/cli/messages.h"

enum {
    HEADER_SEARCH_ROWS = 100
};

static bool is_position(const char *choice)
{
    return choice[strspn(choice, "0123456789")] == '\0';
}

static bool is_named_by_option(const char *cell, const struct import_options *options)
{
    for (int column = 0; column < COLUMN_COUNT; column++) {
        if (options->columns[column] && strcasecmp(options->columns[column], cell) == 0)
            return true;
    }
    return false;
}

static bool is_number(const char *text)
{
    struct number unused;

    return numeral_read(text, (struct decimal_convention){ 0 }, false, &unused) !=
               NUMERAL_INVALID ||
           (strpbrk(text, "0123456789") && numeral_read_hex(text, false, &unused));
}

/* A row with a number in it is data, even if a point is called "Address" or "Unit". */
static size_t count_headers(const struct sheet_row *row, const struct import_options *options)
{
    struct header_match header;
    size_t count = 0;

    for (size_t i = 0; i < row->count; i++) {
        if (is_number(row->cells[i]))
            return 0;
        count +=
            word_to_header(row->cells[i], &header) || is_named_by_option(row->cells[i], options);
    }
    return count;
}

size_t columns_find_header(const struct sheet *sheet, const struct import_options *options,
                           size_t *index)
{
    size_t most = 0;
    struct sheet_row row;

    for (size_t i = 0; i < MIN(sheet->n_rows, HEADER_SEARCH_ROWS); i++) {
        sheet_get_row(sheet, i, &row);
        size_t count = count_headers(&row, options);
        if (count > most) {
            most = count;
            *index = i;
        }
    }
    return most;
}

static bool assign_chosen(struct register_list *list, enum column column, const char *choice)
{
    const char *name = column_kinds[column].name;
    size_t *position = &list->positions[column];
    struct header_match header;

    if (strcmp(choice, "none") == 0)
        return true;
    if (is_position(choice)) {
        *position = strtoul(choice, NULL, 10) - 1;
        if (*position >= list->width)
            return register_list_error(list,
                                       "found %s=%s in --columns, expected a column from 1 to %zu",
                                       name, choice, list->width);
    }
    for (size_t i = 0; !is_position(choice) && i < list->header.count; i++) {
        if (strcasecmp(list->header.cells[i], choice) != 0)
            continue;
        if (register_list_has(list, column))
            return register_list_error(list,
                                       "found two columns headed \"%s\", expected a number for %s "
                                       "in --columns",
                                       choice, name);
        *position = i;
    }
    if (!register_list_has(list, column))
        return register_list_error(list, "found no column headed \"%s\", expected one for %s",
                                   choice, name);

    const char *title = sheet_row_cell(&list->header, *position);
    list->is_hex[column] =
        header_says_hex(title) || (column == COLUMN_ADDRESS && list->options->address_is_hex);
    if (column == COLUMN_ADDRESS && word_to_header(title, &header) && header.column > column &&
        header.column <= COLUMN_MODICON) {
        list->is_hex[header.column] = list->is_hex[column];
        list->positions[header.column] = *position;
        *position = NO_POSITION;
    }
    return true;
}

static bool is_set_by_option(const struct import_options *options, enum column column)
{

    const char *address = options->columns[COLUMN_ADDRESS];

    return options->columns[column] ||
           (column_is_address(column) && address && strcmp(address, "none") != 0);
}

/*
 * "Type" is as often the table or the access, "Register type" the type, and "Order" a row number.
 */
static bool refine_by_content(const struct register_list *list, size_t position,
                              struct header_match *header)
{
    struct type_word type;
    struct sheet_row row;

    if (header->column != COLUMN_TYPE && header->column != COLUMN_TABLE &&
        header->column != COLUMN_ORDER)
        return true;

    for (size_t i = list->first_row; i < list->sheet.n_rows; i++) {
        sheet_get_row(&list->sheet, i, &row);
        const char *cell = sheet_row_cell(&row, position);
        if (strncasecmp(cell, "FIX", strlen("FIX")) == 0 && header->column == COLUMN_TYPE)
            header->rank = 1; /* SMA's "Format", beside its "Type" */
        if (header->column == COLUMN_ORDER && *cell != '\0')
            return !is_number(cell) || !word_is(list->header.cells[position], "order");

        enum column shown = word_to_type(cell, &type)     ? COLUMN_TYPE
                            : word_to_table(cell) >= 0    ? COLUMN_TABLE
                            : word_to_writable(cell) >= 0 ? COLUMN_ACCESS
                                                          : COLUMN_COUNT;
        if (shown != COLUMN_COUNT) {
            header->column = shown;
            break;
        }
    }
    return true;
}

/* An empty column is left out, unless it is for names, or for marking the writable rows. */
static bool read_header(const struct register_list *list, size_t position,
                        struct header_match *header)
{
    return register_list_column_at(list, position) == COLUMN_COUNT &&
           word_to_header(list->header.cells[position], header) &&
           (list->is_filled[position] || header->column == COLUMN_NAME ||
            header->column == COLUMN_WRITABLE) &&
           refine_by_content(list, position, header) &&
           !is_set_by_option(list->options, header->column);
}

static bool assign_by_header(struct register_list *list)
{
    int ranks[COLUMN_COUNT] = { 0 };
    size_t ties[COLUMN_COUNT] = { 0 };
    struct header_match header;

    for (size_t i = 0; i < list->header.count; i++) {
        if (!read_header(list, i, &header) || header.rank < ranks[header.column])
            continue;
        ties[header.column] = header.rank == ranks[header.column] ? i : 0;
        if (header.rank > ranks[header.column]) {
            ranks[header.column] = header.rank;
            list->positions[header.column] = i;
            list->is_hex[header.column] = header.is_hex;
        }
    }

    for (int column = 0; column < COLUMN_COUNT; column++) {
        const struct column_kind *kind = &column_kinds[column];
        if (ties[column] > 0 && kind->content != CONTENT_TEXT)
            return register_list_error(
                list,
                "found that %s and %s could both be the %s, expected one; "
                "choose it, as in --columns %s=%zu",
                register_list_describe_position(list, list->positions[column]).text,
                register_list_describe_position(list, ties[column]).text, kind->name, kind->name,
                ties[column] + 1);
    }
    return true;
}

/* A list may have devices and no points. Returns COLUMN_COUNT if there is no such column either. */
static enum column assign_empty_address(struct register_list *list)
{
    struct header_match header;

    for (size_t i = 0; i < list->header.count; i++) {
        if (!list->is_filled[i] && word_to_header(list->header.cells[i], &header) &&
            column_is_address(header.column)) {
            list->positions[header.column] = i;
            return header.column;
        }
    }
    return COLUMN_COUNT;
}

static bool choose_address(struct register_list *list)
{
    int given = list->options->addressing;
    int column = COLUMN_WIRE;

    while (column <= COLUMN_MODICON && !register_list_has(list, (enum column)column))
        column++;
    if (column > COLUMN_MODICON && !register_list_has(list, COLUMN_ADDRESS))
        column = (int)assign_empty_address(list);
    if (column > COLUMN_ADDRESS && column <= COLUMN_MODICON && given == NOT_GIVEN)
        list->positions[COLUMN_ADDRESS] = NO_POSITION;

    list->address =
        (enum column)(register_list_has(list, COLUMN_ADDRESS) ? COLUMN_ADDRESS : column);
    if (list->address > COLUMN_MODICON)
        return register_list_error(list,
                                   "found no %s, expected one; say which columns are which, as in "
                                   "--columns name=1,address=2,type=3",
                                   list->header.number > 0 ? "column of addresses" : "header");
    if (list->address == COLUMN_ADDRESS || given == NOT_GIVEN ||
        register_list_has(list, (enum column)(COLUMN_WIRE + given)))
        return true;
    return register_list_error(list, "found that %s holds %s, expected no --addressing %s",
                               register_list_describe_position(list, list->positions[column]).text,
                               column_kinds[column].meaning, addressing_names[given]);
}

static void note_filled_columns(struct register_list *list)
{
    struct sheet_row row;

    for (size_t i = list->first_row; i < list->sheet.n_rows; i++) {
        sheet_get_row(&list->sheet, i, &row);
        for (size_t position = 0; position < row.count; position++)
            list->is_filled[position] |= row.cells[position][0] != '\0';
    }
}

static bool gives_address_by_number(const struct import_options *options)
{
    for (int column = COLUMN_ADDRESS; column <= COLUMN_MODICON; column++) {
        if (options->columns[column] && is_position(options->columns[column]))
            return true;
    }
    return false;
}

bool columns_assign(struct register_list *list)
{
    size_t index = 0;
    size_t unused;

    list->width = sheet_usual_width(&list->sheet, &unused);
    size_t n_known = columns_find_header(&list->sheet, list->options, &index);
    /*
     * If --columns gives the address by number, a later row with one known word is no header: the
     * word may be "Notes", under the last row.
     */
    if (n_known > 1 || (n_known == 1 && (index == 0 || !gives_address_by_number(list->options)))) {
        sheet_get_row(&list->sheet, index, &list->header);
        list->first_row = index + 1;
        list->width = MIN(list->header.width, SHEET_COLUMNS_MAX);
    }
    note_filled_columns(list);

    for (int column = 0; column < COLUMN_COUNT; column++)
        list->positions[column] = NO_POSITION;
    for (int column = 0; column < COLUMN_COUNT; column++) {
        const char *choice = list->options->columns[column];
        if (choice && !assign_chosen(list, (enum column)column, choice))
            return false;
    }
    if (!assign_by_header(list))
        return false;

    /* Without unit ids to go with them, names don't make devices. */
    if (!register_list_has(list, COLUMN_UNIT_ID) && !list->options->columns[COLUMN_DEVICE])
        list->positions[COLUMN_DEVICE] = NO_POSITION;
    return choose_address(list);
}

static const char *meaning_of(const struct register_list *list, enum column column)
{
    if (column == COLUMN_ADDRESS)
        return column_kinds[COLUMN_WIRE + list->options->addressing].meaning;
    if (column == COLUMN_SCALE && list->options->scale_divides)
        return column_kinds[COLUMN_DIVISOR].meaning;
    if (column == COLUMN_DESCRIPTION && !register_list_has(list, COLUMN_NAME))
        return "the names are made from it";
    return column_kinds[column].meaning;
}

static void describe_column(const struct register_list *list, enum column column, const char *title)
{
    const char *meaning = meaning_of(list, column);

    cli_note("  %s: %s%s%s%s", title, column_kinds[column].name,
             list->is_hex[column] ? " in hex" : "", meaning ? "; " : "", meaning ? meaning : "");
}

void columns_summarize(const struct register_list *list)
{
    CLEANUP(buffer_clear) struct buffer empty = { 0 };

    for (size_t position = 0; position < list->width; position++) {
        struct phrase title = register_list_describe_position(list, position);
        const char *header = sheet_row_cell(&list->header, position);

        for (int column = 0; column < COLUMN_COUNT; column++) {
            if (list->positions[column] == position)
                describe_column(list, (enum column)column, title.text);
        }
        if (register_list_column_at(list, position) != COLUMN_COUNT)
            continue;
        if (list->is_filled[position])
            cli_note("  %s: LEFT OUT", title.text);
        else if (*header != '\0')
            buffer_format(&empty, "%s%s", empty.length > 0 ? ", " : "", header);
    }
    if (empty.length > 0)
        cli_note("  empty, so left out: %s", buffer_text(&empty));
}

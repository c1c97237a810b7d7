#include "import/register_list/reader.h"

#include <sys/param.h>

#include "import/register_list/column_checks.h"
#include "import/register_list/columns.h"
#include "import/register_list/inference.h"
#include "import/register_list/row/reader.h"
#include "import/sheet/csv_reader.h"
#include "util/cli/messages.h"

enum {
    SAMPLE_SIZE = 256 * 1024,
    TITLES_LISTED = 20,
};

static const struct separator {
    char character;
    const char *name;
} separators[] = { { '\t', "tabs" }, { ';', "semicolons" }, { ',', "commas" } };

/* The separator that gives the most known headers, or else the most rows of one width. */
static const struct separator *find_separator(const struct register_list *list,
                                              const struct buffer *text)
{
    const struct separator *best = &separators[ARRAY_SIZE(separators) - 1];
    uint64_t best_score = 0;

    for (size_t i = 0; i < ARRAY_SIZE(separators); i++) {
        CLEANUP(sheet_clear) struct sheet sample;
        size_t n_rows;
        size_t unused;

        sheet_read_csv(&sample, separators[i].character, buffer_text(text),
                       MIN(text->length, SAMPLE_SIZE));
        uint64_t n_headers = columns_find_header(&sample, list->options, &unused);
        size_t width = sheet_usual_width(&sample, &n_rows);
        uint64_t score = (n_headers > 1 ? n_headers << 48 : 0) +
                         (width > 1 ? (uint64_t)n_rows << 16 | width : 0);
        if (score > best_score) {
            best = &separators[i];
            best_score = score;
        }
    }
    return best;
}

static bool check_sheet(const struct register_list *list)
{
    size_t row = list->sheet.open_row.number;

    switch (list->sheet.error) {
    case SHEET_BAD_QUOTES:
        return register_list_error(
            list,
            "row %zu: found a cell that opens a quote but does not end with "
            "one, expected \"...\" around the whole cell, and \"\" for a quote inside",
            row);
    case SHEET_TOO_WIDE:
        return register_list_error(list,
                                   "row %zu: found more than %d columns, expected at most that",
                                   row, SHEET_COLUMNS_MAX);
    case SHEET_TOO_LONG:
        return register_list_error(list, "found more than %d rows, expected at most that",
                                   SHEET_ROWS_MAX);
    case SHEET_NO_MEMORY:
        return cli_out_of_memory();
    case SHEET_OK:
        break;
    }
    return list->sheet.n_rows > 0 ||
           register_list_error(list, "found it empty, expected a register list");
}

static void summarize(const struct register_list *list, const struct separator *separator)
{
    static const char *const marks[] = { "", ", decimal points", ", decimal commas",
                                         ", both decimal points and commas" };
    struct sheet_row first;

    sheet_get_row(&list->sheet, list->first_row, &first);
    cli_note("%s: %s, %s%s%s; %s", list->path, list->encoding, separator->name,
             list->sheet.ignores_quotes ? " with no quoting" : "", marks[list->convention.marks],
             list->header.number > 0
                 ? phrase_format("header in row %zu", list->header.number).text
                 : phrase_format("no known header; points from row %zu", first.number).text);
    columns_summarize(list);
    if (!register_list_has(list, COLUMN_TYPE))
        cli_note("  no column gives a type, so registers are uint16");
}

/* A list in sections, one for each table, must not end up all in the one table of --table. */
static bool check_title(const struct register_list *list, const struct sheet_row *row)
{
    int given = list->options->table;
    unsigned named = 0;

    for (size_t i = 0; i < row->count; i++)
        named |= title_to_tables(row->cells[i]);
    if (named == 0 || given == NOT_GIVEN || named & 1U << given ||
        register_list_states_tables(list))
        return true;
    return register_list_error(
        list, "row %zu: found a title for %s, expected only %s; add a column headed Table",
        row->number, table_names[__builtin_ctz(named)], table_names[given]);
}

static bool check_preamble(const struct register_list *list, const struct sheet_row *row)
{
    struct type_word unused;

    return !word_to_type(register_list_cell(list, row, COLUMN_TYPE), &unused) ||
           !strpbrk(register_list_cell(list, row, list->address), "0123456789") ||
           row_error(&(struct list_row){ .list = list, .sheet_row = row },
                     "found a point above the header, expected it below");
}

static bool read_rows(struct plan *plan, const struct register_list *list)
{
    struct phrase titles = { "" };
    size_t n_titles = 0;
    struct sheet_row row;

    for (size_t i = 0; i < list->sheet.n_rows && !plan->out_of_memory; i++) {
        sheet_get_row(&list->sheet, i, &row);
        bool is_preamble = i < list->first_row;
        bool is_title = is_preamble || register_list_is_title(list, &row);

        if (is_title && row.number != list->header.number && !check_title(list, &row))
            return false;
        if (is_preamble)
            plan->n_bad_rows += !check_preamble(list, &row);
        else if (!is_title)
            plan->n_bad_rows +=
                !row_import(&(struct list_row){ .list = list, .sheet_row = &row }, plan);
        else if (++n_titles <= TITLES_LISTED)
            phrase_append(&titles, "%s%zu", n_titles > 1 ? ", " : "", row.number);
    }
    if (n_titles > 0)
        cli_note("  taken for titles, so left out: row%s %s%s", plural(n_titles), titles.text,
                 n_titles > TITLES_LISTED ? " and more" : "");
    return true;
}

static void register_list_clear(struct register_list *list)
{
    sheet_clear(&list->sheet);
}

bool register_list_import(struct plan *plan, const char *path, const struct text_file *file,
                          const struct import_options *options)
{
    CLEANUP(register_list_clear)
    struct register_list list = { .path = path, .options = options, .encoding = file->encoding };
    const struct separator *separator = find_separator(&list, &file->text);

    sheet_read_csv(&list.sheet, separator->character, buffer_text(&file->text), file->text.length);
    if (!check_sheet(&list) || !columns_assign(&list) || !infer_from_rows(&list) ||
        !check_columns(&list))
        return false;
    summarize(&list, separator);
    return read_rows(plan, &list);
}

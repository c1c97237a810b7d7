#include "import/sheet/sheet.h"

#include <csv.h>
#include <sys/param.h>

#include "import/sheet/cell.h"

enum {
    OPTIONS = CSV_REPALL_NL | CSV_STRICT | CSV_STRICT_FINI,
    PIECE_SIZE = 64 * 1024,
};

struct record {
    size_t number;
    size_t offset; /* of its cells, each of which ends in NUL */
    size_t width;
    size_t count;
    bool spans_lines;
};

struct csv_reading {
    struct sheet *sheet;
    struct record record;
};

static void on_cell(void *data, size_t length, void *context)
{
    struct csv_reading *parsing = context;
    struct sheet *sheet = parsing->sheet;
    struct record *record = &parsing->record;
    record->spans_lines |= length > 0 && memchr(data, '\n', length);
    record->width++;

    const char *text = cell_trim(data, &length);
    if (length == 0 || sheet->error)
        return;
    if (record->width > SHEET_COLUMNS_MAX) {
        sheet->error = SHEET_TOO_WIDE;
        return;
    }
    for (; record->count < record->width; record->count++) {
        buffer_append(&sheet->cells, text, record->count + 1 == record->width ? length : 0);
        buffer_append(&sheet->cells, "", 1);
    }
}

static void on_row_end(int terminator, void *context)
{
    struct csv_reading *parsing = context;
    struct sheet *sheet = parsing->sheet;

    if (!sheet->error && parsing->record.count > 0) {
        buffer_append(&sheet->records, &parsing->record, sizeof(parsing->record));
        if (sheet->records.failed || sheet->cells.failed)
            sheet->error = SHEET_NO_MEMORY;
        else if (++sheet->n_rows > SHEET_ROWS_MAX)
            sheet->error = SHEET_TOO_LONG;
    }
    if (!sheet->error)
        parsing->record = (struct record){ ++sheet->last_number, sheet->cells.length };
}

/*
 * Only strict parsing notices a quote that is never closed, which would swallow the rows after it.
 * But it also stops at the harmless one in 3/4" pipe, so that one byte is parsed leniently.
 */
static size_t parse_piece(struct csv_parser *parser, struct csv_reading *parsing, const char *text,
                          size_t length)
{
    size_t used = csv_parse(parser, text, length, on_cell, on_row_end, parsing);

    if (used == length || parsing->sheet->error)
        return used;
    if (parser->quoted || csv_error(parser) != CSV_EPARSE) {
        parsing->sheet->error =
            csv_error(parser) == CSV_EPARSE ? SHEET_BAD_QUOTES : SHEET_NO_MEMORY;
        return used;
    }
    csv_set_opts(parser, OPTIONS & ~CSV_STRICT);
    used += csv_parse(parser, text + used, 1, on_cell, on_row_end, parsing);
    csv_set_opts(parser, OPTIONS);
    return used;
}

void sheet_parse(struct sheet *sheet, const char *text, size_t length)
{
    CLEANUP(csv_free) struct csv_parser parser;
    struct csv_reading parsing = { sheet, { .number = sheet->last_number = 1 } };

    csv_init(&parser, OPTIONS);
    csv_set_delim(&parser, (unsigned char)sheet->separator);
    csv_set_quote(&parser, sheet->ignores_quotes ? '\0' : '"');
    csv_set_blk_size(&parser, PIECE_SIZE); /* its buffer grows by this much, not by a factor */

    for (size_t at = 0; at < length && !sheet->error;)
        at += parse_piece(&parser, &parsing, text + at, MIN(length - at, PIECE_SIZE));
    if (!sheet->error && csv_fini(&parser, on_cell, on_row_end, &parsing) != 0)
        sheet->error = SHEET_BAD_QUOTES;
}

void sheet_clear(struct sheet *sheet)
{
    buffer_clear(&sheet->records);
    buffer_clear(&sheet->cells);
    *sheet = (struct sheet){ 0 };
}

static const struct record *record_at(const struct sheet *sheet, size_t index)
{
    return (const struct record *)(const void *)sheet->records.data + index;
}

void sheet_get_row(const struct sheet *sheet, size_t index, struct sheet_row *row)
{
    const struct record *record = record_at(sheet, index);
    const char *cell = sheet->cells.data + record->offset;

    row->number = record->number;
    row->width = record->width;
    row->count = record->count;
    row->spans_lines = record->spans_lines;
    for (size_t i = 0; i < record->count; i++, cell += strlen(cell) + 1)
        row->cells[i] = cell;
}

size_t sheet_usual_width(const struct sheet *sheet, size_t *n_rows)
{
    size_t counts[SHEET_COLUMNS_MAX + 1] = { 0 };
    size_t usual = 0;

    for (size_t i = 0; i < sheet->n_rows; i++) {
        size_t width = MIN(record_at(sheet, i)->width, SHEET_COLUMNS_MAX);
        if (++counts[width] >= counts[usual])
            usual = width;
    }
    *n_rows = counts[usual];
    return usual;
}

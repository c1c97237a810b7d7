#include "import/sheet/csv_reader.h"

#include <csv.h>
#include <sys/param.h>

enum {
    OPTIONS = CSV_REPALL_NL | CSV_STRICT | CSV_STRICT_FINI,
    PIECE_SIZE = 64 * 1024,
};

static void on_cell(void *data, size_t length, void *sheet)
{
    sheet_add_cell(sheet, data, length);
}

static void on_row_end(int terminator, void *sheet)
{
    sheet_end_row(sheet);
}

/*
 * Only strict parsing notices a quote that is never closed, which would swallow the rows after it.
 * But it also stops at the harmless one in 3/4" pipe, so that one byte is parsed leniently.
 */
static size_t parse_piece(struct csv_parser *parser, struct sheet *sheet, const char *text,
                          size_t length)
{
    size_t used = csv_parse(parser, text, length, on_cell, on_row_end, sheet);

    if (used == length || sheet->error)
        return used;
    if (parser->quoted || csv_error(parser) != CSV_EPARSE) {
        sheet->error = csv_error(parser) == CSV_EPARSE ? SHEET_BAD_QUOTES : SHEET_NO_MEMORY;
        return used;
    }
    csv_set_opts(parser, OPTIONS & ~CSV_STRICT);
    used += csv_parse(parser, text + used, 1, on_cell, on_row_end, sheet);
    csv_set_opts(parser, OPTIONS);
    return used;
}

static void parse(struct sheet *sheet, char separator, bool ignores_quotes, const char *text,
                  size_t length)
{
    CLEANUP(csv_free) struct csv_parser parser;

    sheet_start(sheet);
    sheet->separator = separator;
    sheet->ignores_quotes = ignores_quotes;

    csv_init(&parser, OPTIONS);
    csv_set_delim(&parser, (unsigned char)sheet->separator);
    csv_set_quote(&parser, sheet->ignores_quotes ? '\0' : '"');
    csv_set_blk_size(&parser, PIECE_SIZE); /* its buffer grows by this much, not by a factor */

    for (size_t at = 0; at < length && !sheet->error;)
        at += parse_piece(&parser, sheet, text + at, MIN(length - at, PIECE_SIZE));
    if (!sheet->error && csv_fini(&parser, on_cell, on_row_end, sheet) != 0)
        sheet->error = SHEET_BAD_QUOTES;
}

/* Many programs that write tabs know no quoting, so a quote at a cell's start is then just text. */
void sheet_read_csv(struct sheet *sheet, char separator, const char *text, size_t length)
{
    parse(sheet, separator, false, text, length);
    if (sheet->error == SHEET_BAD_QUOTES && separator == '\t') {
        sheet_clear(sheet);
        parse(sheet, separator, true, text, length);
    }
}

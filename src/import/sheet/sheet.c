#include "import/sheet/sheet.h"

#include <sys/param.h>

#include "import/sheet/cell.h"

void sheet_start(struct sheet *sheet)
{
    *sheet = (struct sheet){ .open_row.number = 1 };
}

void sheet_add_cell(struct sheet *sheet, const char *data, size_t length)
{
    struct sheet_record *record = &sheet->open_row;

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

void sheet_end_row(struct sheet *sheet)
{
    if (!sheet->error && sheet->open_row.count > 0) {
        buffer_append(&sheet->records, &sheet->open_row, sizeof(sheet->open_row));
        if (sheet->records.failed || sheet->cells.failed)
            sheet->error = SHEET_NO_MEMORY;
        else if (++sheet->n_rows > SHEET_ROWS_MAX)
            sheet->error = SHEET_TOO_LONG;
    }
    if (!sheet->error)
        sheet->open_row = (struct sheet_record){ .number = sheet->open_row.number + 1,
                                                 .offset = sheet->cells.length };
}

void sheet_clear(struct sheet *sheet)
{
    buffer_clear(&sheet->records);
    buffer_clear(&sheet->cells);
    *sheet = (struct sheet){ 0 };
}

static const struct sheet_record *record_at(const struct sheet *sheet, size_t index)
{
    return (const struct sheet_record *)(const void *)sheet->records.data + index;
}

void sheet_get_row(const struct sheet *sheet, size_t index, struct sheet_row *row)
{
    const struct sheet_record *record = record_at(sheet, index);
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

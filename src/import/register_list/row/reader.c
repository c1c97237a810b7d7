#include "import/register_list/row/reader.h"

#include <ctype.h>

#include "import/register_list/row/device.h"
#include "import/register_list/row/point.h"
#include "import/register_list/row/remote.h"
#include "import/register_list/row/values.h"

/* Export writes such a row for a device that has no points. */
static bool is_only_device(const struct list_row *row)
{
    for (int column = COLUMN_NAME; column < COLUMN_CONFIG_ADDRESSING; column++) {
        if (*row_cell(row, (enum column)column) != '\0')
            return false;
    }
    return *row_cell(row, COLUMN_DEVICE) != '\0' && row_has(row, COLUMN_UNIT_ID);
}

/*
 * Whether a line of text, cut at the separator, is as wide as a row and has an address in the
 * address column.
 */
static bool looks_like_row(const struct register_list *list, const char *text, size_t length)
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
static bool check_shape(const struct list_row *row)
{
    const struct sheet_row *sheet_row = row->sheet_row;

    if (sheet_row->count > row->list->width)
        return row_error(
            row, "found %zu cells, expected at most %zu; a cell with a '%c' in it needs quotes",
            sheet_row->count, row->list->width, row->list->sheet.separator);
    for (size_t i = 0; sheet_row->spans_lines && i < sheet_row->count; i++) {
        size_t length;
        for (const char *text = sheet_row->cells[i]; *text != '\0';
             text += length + (text[length] == '\n')) {
            length = strcspn(text, "\n");
            if (looks_like_row(row->list, text, length))
                return row_error(
                    row, "found whole rows inside the quotes of %s, expected no stray quote",
                    register_list_describe_position(row->list, i).text);
        }
    }
    return true;
}

/* Variables keep the order of their rows. */
static bool place_variable(const struct list_row *row, struct planned_point *planned)
{
    size_t index = planned->device->n_points[TABLE_VARIABLES];

    planned->point.address = address_in_file((uint32_t)index, 0);
    return index < CONFIG_VARIABLES_MAX ||
           row_error(row, "found more than %d variables in a device, expected at most that",
                     CONFIG_VARIABLES_MAX);
}

static bool needs_check(const struct list_row *row, const struct planned_point *planned)
{
    const struct point *point = &planned->point;

    for (int column = 0; column < COLUMN_COUNT; column++) {
        if (column_kinds[column].is_passed_on && *row_cell(row, (enum column)column) != '\0')
            return true;
    }
    return point_is_variable(point) || point->field_bits > 0 || planned->device->lacks_unit_id;
}

static bool check_address_is_free(const struct list_row *row, const struct plan *plan,
                                  const struct planned_point *planned)
{
    const struct point *point = &planned->point;
    const struct planned_point *other = plan_find_overlap(plan, planned);
    enum addressing notation = register_list_notation(row->list, row->list->address);

    if (planned->device->mirrors[point->table])
        return row_error(row, "found a point in %s, expected none: the device mirrors that table",
                         table_names[point->table]);
    if (!other)
        return true;
    return row_error(row,
                     "found that %s overlaps %s (row %zu%s%s), expected each address in %s once",
                     address_format_range(notation, point->table, point_range(point)).text,
                     address_format_range(notation, point->table, point_range(&other->point)).text,
                     other->origin.number, other->origin.path == planned->origin.path ? "" : " of ",
                     other->origin.path == planned->origin.path ? "" : other->origin.path,
                     table_names[point->table]);
}

bool row_import(const struct list_row *row, struct plan *plan)
{
    CLEANUP(planned_point_freep) struct planned_point *planned = planned_point_new(plan);
    bool has_point = !is_only_device(row);

    if (!planned)
        return false;
    planned->origin = row_origin(row);

    if (!check_shape(row) ||
        (has_point && !(row_read_point(row, planned) && row_read_values(row, planned))))
        return false;

    planned->device = row_read_device(row, plan);
    if (!planned->device)
        return false;
    if (point_is_variable(&planned->point)
            ? !place_variable(row, planned)
            : has_point && !check_address_is_free(row, plan, planned))
        return false;
    planned->device->has_poll_keys |= row_is_polled(row);
    plan->needs_check |= needs_check(row, planned);
    if (has_point)
        plan_take_point(plan, TAKE(planned));
    return true;
}

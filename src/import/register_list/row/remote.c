#include "import/register_list/row/remote.h"

#include "import/sheet/cell.h"
#include "map/invalid.h"
#include "map/names.h"
#include "util/cli/memory.h"

static const struct remote_key {
    enum column column;
    const char *name;
} remote_keys[] = {
    { COLUMN_REMOTE_UNIT_ID, "unit_id" }, { COLUMN_CACHE, "cache" },
    { COLUMN_DEVICE_PERIOD, "period" },   { COLUMN_MAX_READ, "max_read" },
    { COLUMN_MAX_GAP, "max_gap" },
};

bool row_is_polled(const struct list_row *row)
{
    return row_has(row, COLUMN_POLL) || row_has(row, COLUMN_POLL_PERIOD) ||
           row_has(row, COLUMN_INVALID);
}

static bool read_period(const struct list_row *row, struct planned_point *planned)
{
    usec_t period;

    if (!row_read_seconds(row, COLUMN_POLL_PERIOD, POLL_SECONDS_MIN, &period))
        return false;
    if (period > 0)
        planned_point_add_key(planned, "poll_period",
                              number_format(number_from_double(usec_to_seconds(period))).text);
    return true;
}

static bool read_invalid(const struct list_row *row, struct planned_point *planned)
{
    CLEANUP(buffer_clear) struct buffer literal = { 0 };
    CLEANUP(freep) char *text = NULL;
    struct point *point = &planned->point;
    struct number raw;

    if (!row_has(row, COLUMN_INVALID))
        return true;
    if (point->type == TYPE_STRING || table_holds_bits(point->table))
        return row_expected(row, COLUMN_INVALID,
                            "nothing: only a number or flag in a register has one");
    if (!row_read_text(row, COLUMN_INVALID, CONFIG_TEXT_MAX, &text))
        return false;

    struct value value = { .text = text ? text : "" };
    enum numeral_result result =
        row_parse_number(row, value.text, !type_is_float(point->type), &value.number);
    if (result == NUMERAL_AMBIGUOUS)
        return row_ambiguous_number(row, COLUMN_INVALID);
    value.kind = result == NUMERAL_OK ? VALUE_NUMBER : VALUE_TEXT;
    if (!point_read_invalid(point, &value, value.text, &raw))
        return row_expected(row, COLUMN_INVALID, "%s", point_expect_invalid(point).text);

    append_literal(&literal, &value);
    planned_point_add_key(planned, "invalid", checked_text(&literal));
    return true;
}

bool row_read_polling(const struct list_row *row, struct planned_point *planned)
{
    /* Elsewhere 0 is the default, and is left out. */
    if (row_is_polled(row) && row_has(row, COLUMN_MAX_AGE) && planned->point.max_age == 0)
        planned_point_add_key(planned, "max_age", "0");
    return read_period(row, planned) && read_invalid(row, planned);
}

/* The daemon's reader judges their ranges, and whether they suit forward or poll. */
static bool read_remote_keys(const struct list_row *row, struct planned_device *device)
{
    struct buffer *keys = &device->remote_keys;

    for (size_t i = 0; i < ARRAY_SIZE(remote_keys); i++) {
        struct number number = { 0 };

        if (!row_has(row, remote_keys[i].column) || strstr(buffer_text(keys), remote_keys[i].name))
            continue;
        if (!row_read_number(row, remote_keys[i].column, &number))
            return false;
        buffer_format(keys, " %s = %s;", remote_keys[i].name, number_format(number).text);
    }
    require_memory(!keys->failed);
    return true;
}

static bool read_upstream(const struct list_row *row, struct planned_device *device)
{
    enum column column = row_has(row, COLUMN_FORWARD) ? COLUMN_FORWARD : COLUMN_POLL;
    CLEANUP(freep) char *upstream = NULL;

    if (!row_has(row, column))
        return true;
    if ((column == COLUMN_FORWARD && row_has(row, COLUMN_POLL)) ||
        (device->upstream && device->forwards != (column == COLUMN_FORWARD)))
        return row_error(row, "found a device that both forwards and polls, expected one of them");
    if (device->upstream)
        return true;
    if (!row_read_text(row, column, CONFIG_TEXT_MAX, &upstream))
        return false;
    if (!upstream || !name_is_valid(upstream))
        return row_expected(row, column, "the name of an upstream");
    device->upstream = TAKE(upstream);
    device->forwards = column == COLUMN_FORWARD;
    return true;
}

bool row_read_remote(const struct list_row *row, struct planned_device *device)
{
    return read_upstream(row, device) && read_remote_keys(row, device);
}

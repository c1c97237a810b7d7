/* The command `export`: prints the map with its live values as CSV that `import` reads back. */
#include <csv.h>
#include <stdio.h>

#include "ctl/commands/commands.h"
#include "ctl/export_values.h"
#include "import/column_kinds.h"
#include "import/sheet/cell.h"
#include "map/address.h"
#include "map/polled.h"
#include "protocol/function.h"
#include "util/cli/memory.h"
#include "util/cli/messages.h"
#include "util/unicode.h"

/*
 * What the SCADA side needs comes first, and what only import needs last. A column keeps its place,
 * so a new one goes at the end.
 */
static const struct exported {
    enum column column;
    const char *member; /* of the API's point, where that goes in as it is */
    const char *part;   /* of that member */
} exported[] = {
    { COLUMN_DEVICE },
    { COLUMN_UNIT_ID },
    { COLUMN_NAME, "name" },
    { COLUMN_TABLE, "table" },
    { COLUMN_WIRE, "address" },
    { COLUMN_MODICON, "modicon" },
    { COLUMN_BIT, "bit" },
    { COLUMN_TYPE, "type" },
    { COLUMN_LENGTH, "length" },
    { COLUMN_ELEMENTS, "count" },
    { COLUMN_ORDER, "order" },
    { COLUMN_SCALE, "scale" },
    { COLUMN_OFFSET, "offset" },
    { COLUMN_UNIT, "unit" },
    { COLUMN_ACCESS, "access" },
    { COLUMN_VALUE },
    { COLUMN_MIN, "min" },
    { COLUMN_MAX, "max" },
    { COLUMN_DESCRIPTION, "description" },
    { COLUMN_MAX_AGE },
    { COLUMN_FALLBACK },
    { COLUMN_RETAIN, "retain" },
    { COLUMN_FILE, "file" },
    { COLUMN_MQTT_TOPIC, "mqtt", "topic" },
    { COLUMN_MQTT_POINTER, "mqtt", "pointer" },
    { COLUMN_GENERATE, "generate", "kind" },
    { COLUMN_GENERATE_PERIOD, "generate", "period" },
    { COLUMN_GENERATE_INTERVAL, "generate", "interval" },
    { COLUMN_CONFIG_ADDRESSING },
    { COLUMN_GAPS },
    { COLUMN_WHOLE_WRITES },
    { COLUMN_MIRRORS },
    { COLUMN_EXCEPTION_STATUS },
    { COLUMN_IDENTITY + IDENTITY_VENDOR },
    { COLUMN_IDENTITY + IDENTITY_PRODUCT_CODE },
    { COLUMN_IDENTITY + IDENTITY_REVISION },
    { COLUMN_IDENTITY + IDENTITY_VENDOR_URL },
    { COLUMN_IDENTITY + IDENTITY_PRODUCT_NAME },
    { COLUMN_IDENTITY + IDENTITY_MODEL },
    { COLUMN_IDENTITY + IDENTITY_APPLICATION },
    { COLUMN_STALE_READS },
    { COLUMN_ALONE, "alone" },
    { COLUMN_MQTT_COMMAND_TOPIC, "mqtt", "command_topic" },
    { COLUMN_BITS, "bits" },
    { COLUMN_STATES },
    { COLUMN_GENERATE_PART, "generate", "part" },
    { COLUMN_LISTENERS },
    { COLUMN_CONFIG_FORMULA, "formula" },
    { COLUMN_INTEGRATE, "integrate" },
    { COLUMN_VALID_WHILE, "valid_while" },
    { COLUMN_POLL_PERIOD },
    { COLUMN_INVALID, "invalid" },
    { COLUMN_FORWARD },
    { COLUMN_POLL },
    { COLUMN_REMOTE_UNIT_ID },
    { COLUMN_CACHE },
    { COLUMN_DEVICE_PERIOD },
    { COLUMN_MAX_READ },
    { COLUMN_MAX_GAP },
};

struct export
{
    struct json_object *devices;
    size_t n_begun;  /* devices come in the same order as their points */
    bool has_points; /* the last device that was begun */
    double period;   /* of that device, if it is polled */
    struct buffer cells[COLUMN_COUNT];
    struct buffer rows; /* all cells of all rows as CSV has them, each ending in NUL */
    bool is_used[COLUMN_COUNT];
    bool is_ascii;
    bool map_changed;
};

static void export_clear(struct export *export)
{
    for (int column = 0; column < COLUMN_COUNT; column++)
        buffer_clear(&export->cells[column]);
    buffer_clear(&export->rows);
}

static void put_cell(struct buffer *text, const struct buffer *cell)
{
    if (!strpbrk(checked_text(cell), ",;\"\n")) {
        buffer_append_text(text, checked_text(cell));
        return;
    }

    size_t size = csv_write(NULL, 0, cell->data, cell->length);
    char *room = buffer_reserve(text, size);
    if (room)
        buffer_commit(text, csv_write(room, size, cell->data, cell->length));
}

static void put_row(struct export *export)
{
    for (size_t i = 0; i < ARRAY_SIZE(exported); i++) {
        const struct buffer *cell = &export->cells[exported[i].column];

        export->is_used[exported[i].column] |= cell->length > 0;
        export->is_ascii &= ascii_length(checked_text(cell)) == cell->length;
        put_cell(&export->rows, cell);
        buffer_append(&export->rows, "", 1);
    }
}

static void print_cell(const struct export *export, size_t position, const char *cell)
{
    enum column column = exported[position].column;

    if (export->is_used[column] || !column_kinds[column].is_passed_on) {
        fputs(position > 0 ? "," : "", stdout);
        fputs(cell, stdout);
    }
    if (position + 1 == ARRAY_SIZE(exported))
        fputs("\r\n", stdout);
}

static void print_rows(const struct export *export)
{
    const char *cell = checked_text(&export->rows);
    const char *end = cell + export->rows.length;

    /* Without a byte-order mark, Excel reads UTF-8 as a code page. Plain ASCII needs none. */
    fputs(export->is_ascii ? "" : BYTE_ORDER_MARK, stdout);
    for (size_t i = 0; i < ARRAY_SIZE(exported); i++)
        print_cell(export, i, column_kinds[exported[i].column].name);
    for (size_t i = 0; cell < end; cell += strlen(cell) + 1)
        print_cell(export, i++ % ARRAY_SIZE(exported), cell);
}

static void empty_cells(struct export *export, int first, int end)
{
    for (int column = first; column < end; column++)
        buffer_consume(&export->cells[column], export->cells[column].length);
}

/* Text is encoded, so that no spreadsheet runs it. A number or bool is safe as it is. */
static void set_cell(struct buffer *cell, struct json_object *value)
{
    const char *text = checked_json_text(value);

    if (text && *text != '\0')
        (json_object_is_type(value, json_type_string) ? cell_encode : buffer_append_text)(cell,
                                                                                          text);
}

/* A list goes with spaces between its numbers. */
static void set_numbers(struct buffer *cell, struct json_object *value)
{
    for (size_t i = 0; i < json_length(value); i++)
        buffer_format(cell, "%s%d", i > 0 ? " " : "",
                      json_object_get_int(json_object_array_get_idx(value, i)));
    if (!json_object_is_type(value, json_type_array))
        set_cell(cell, value);
}

/* Names go with spaces between them. As any word could be a name, [] stands for none. */
static void set_listeners(struct buffer *cell, struct json_object *names)
{
    CLEANUP(buffer_clear) struct buffer text = { 0 };

    for (size_t i = 0; i < json_length(names); i++)
        buffer_format(&text, "%s%s", i > 0 ? " " : "",
                      checked_json_text(json_object_array_get_idx(names, i)));
    if (names)
        cell_encode(cell, json_length(names) > 0 ? checked_text(&text) : "[]");
}

static void set_unless_default(struct buffer *cell, struct json_object *number, double usual)
{
    if (json_object_get_double(number) != usual)
        set_cell(cell, number);
}

static void set_remote(struct export *export, struct json_object *device)
{
    struct buffer *cells = export->cells;
    struct json_object *forward = json_get(device, "forward");
    struct json_object *poll = json_get(device, "poll");

    set_cell(&cells[COLUMN_FORWARD], json_get(forward, "upstream"));
    set_cell(&cells[COLUMN_POLL], json_get(poll, "upstream"));
    set_cell(&cells[COLUMN_REMOTE_UNIT_ID], json_get(poll ? poll : forward, "unit_id"));
    set_unless_default(&cells[COLUMN_CACHE], json_get(forward, "cache"), 0);
    set_unless_default(&cells[COLUMN_DEVICE_PERIOD], json_get(poll, "period"),
                       POLL_SECONDS_DEFAULT);
    set_unless_default(&cells[COLUMN_MAX_READ], json_get(poll, "max_read"), READ_REGISTERS_MAX);
    set_unless_default(&cells[COLUMN_MAX_GAP], json_get(poll, "max_gap"), 0);
    export->period = json_object_get_double(json_get(poll, "period"));
}

static void begin_device(struct export *export, struct json_object *device)
{
    struct buffer *cells = export->cells;

    empty_cells(export, 0, COLUMN_COUNT);
    set_cell(&cells[COLUMN_DEVICE], json_get(device, "name"));
    set_numbers(&cells[COLUMN_UNIT_ID], json_get(device, "unit_id"));
    if (cells[COLUMN_UNIT_ID].length == 0)
        buffer_append_text(&cells[COLUMN_UNIT_ID], "none");
    set_listeners(&cells[COLUMN_LISTENERS], json_get(device, "listeners"));
    set_numbers(&cells[COLUMN_EXCEPTION_STATUS], json_get(device, "exception_status"));
    set_remote(export, device);

    set_cell(&cells[COLUMN_CONFIG_ADDRESSING], json_get(device, "addressing"));
    set_cell(&cells[COLUMN_GAPS], json_get(device, "gaps"));
    set_cell(&cells[COLUMN_WHOLE_WRITES], json_get(device, "whole_writes"));
    if (strcmp(member_text(device, "stale_reads", ""), "exception") != 0)
        set_cell(&cells[COLUMN_STALE_READS], json_get(device, "stale_reads"));
    for (int kind = 0; kind < TABLE_KIND_COUNT; kind++) {
        if (json_get(json_get(json_get(device, "tables"), table_short_names[kind]), "mirrors"))
            buffer_format(&cells[COLUMN_MIRRORS], "%s%s",
                          cells[COLUMN_MIRRORS].length > 0 ? " " : "", table_short_names[kind]);
    }
    for (int i = 0; i < IDENTITY_OBJECT_COUNT; i++) {
        struct json_object *text = json_get(json_get(device, "identity"), identity_object_names[i]);
        if (text && strcmp(checked_json_text(text), identity_defaults[i]) != 0)
            set_cell(&cells[COLUMN_IDENTITY + i], text);
    }
}

/* A device with no points on the way gets a row of its own. With NULL, goes to the end. */
static bool move_to_device(struct export *export, const char *name)
{
    for (;; export->n_begun++, export->has_points = false) {
        struct json_object *current =
            export->n_begun > 0 ? json_object_array_get_idx(export->devices, export->n_begun - 1)
                                : NULL;

        if (current && name && strcmp(member_text(current, "name", ""), name) == 0)
            return true;
        if (current && !export->has_points)
            put_row(export);
        if (export->n_begun == json_length(export->devices))
            return false;
        begin_device(export, json_object_array_get_idx(export->devices, export->n_begun));
    }
}

/*
 * With a `value`, a variable would no longer wait for its first message. Import takes none for a
 * computed point, so that one is only for people, and only while it is true.
 */
static void set_value(struct buffer *cell, struct json_object *point)
{
    bool is_computed = json_get(point, "formula");

    if (json_get(point, "needs_value") ||
        (is_computed && json_object_get_boolean(json_get(point, "stale"))))
        return;
    if (!export_values(cell, point, "value") && json_get(point, "last_write") && !is_computed)
        cli_error("the value of %s is left out, as a config could not hold it",
                  member_text(point, "point", ""));
}

/* What only follows from the device's period is left out, so that it still does after an import. */
static void set_times(struct export *export, struct json_object *point)
{
    struct json_object *period = json_get(point, "poll_period");
    struct json_object *max_age = json_get(point, "max_age");

    set_unless_default(&export->cells[COLUMN_POLL_PERIOD], period, export->period);
    if (period && !max_age)
        buffer_append_text(&export->cells[COLUMN_MAX_AGE], "0");
    else if (!json_get(point, "max_age_is_default"))
        set_cell(&export->cells[COLUMN_MAX_AGE], max_age);
}

static void on_line(void *context, const char *line)
{
    struct export *export = context;
    JSON point = parse_reply(line);

    if (!json_get(point, "point") || export->map_changed)
        return;
    export->map_changed = !move_to_device(export, member_text(point, "device", ""));
    export->has_points = true;

    empty_cells(export, COLUMN_NAME, COLUMN_CONFIG_ADDRESSING);
    for (size_t i = 0; i < ARRAY_SIZE(exported); i++) {
        struct json_object *value = exported[i].member ? json_get(point, exported[i].member) : NULL;
        set_cell(&export->cells[exported[i].column],
                 exported[i].part ? json_get(value, exported[i].part) : value);
    }
    set_times(export, point);
    export_states(&export->cells[COLUMN_STATES], point);
    set_value(&export->cells[COLUMN_VALUE], point);
    if (json_get(point, "fallback"))
        export_values(&export->cells[COLUMN_FALLBACK], point, "fallback");
    put_row(export);
}

int command_export(const struct invocation *invocation)
{
    CLEANUP(export_clear) struct export export = { .is_ascii = true };
    JSON reply = NULL;

    if (api_client_request(invocation->api, "GET", "/v1/devices", NULL, &reply) != API_RESULT_OK)
        return api_client_report_error(invocation->api);
    export.devices = json_get(reply, "devices");

    if (api_client_read_lines(invocation->api, "/v1/points", false, on_line, &export) !=
        API_RESULT_OK)
        return api_client_report_error(invocation->api);
    move_to_device(&export, NULL);
    if (export.map_changed) {
        cli_error("the config was reloaded meanwhile; try again");
        return EXIT_FAILURE;
    }

    print_rows(&export);
    return EXIT_SUCCESS;
}

#include "import/writer.h"

#include "import/listeners.h"
#include "import/sheet/cell.h"
#include "import/upstreams.h"
#include "util/cli/messages.h"

enum {
    DEVICE_VALUES_MAX = UNIT_ID_COUNT + 16, /* that a device has besides its points */
};

static const char access_advice[] =
    "# With no access rules, anyone who can reach modbusd may write. To let others only read,\n"
    "# put your PLC's address in these rules, and remove the # before each of their lines.\n"
    "# access = (\n"
    "#   { from = [\"127.0.0.0/8\", \"::1\", \"192.168.1.20\"]; allow = \"write\"; },\n"
    "#   { allow = \"read\"; }\n"
    "# );\n"
    "\n";

struct writer {
    struct buffer text;
    struct buffer *origins;
    size_t counted; /* so much of the text has `n_lines` line ends */
    size_t n_lines;
    struct writer_options options;
    const char *indent; /* of a device's keys */
    size_t n_points;
    size_t n_values;
    size_t n_ages;
    double generated_rate;
};

static void start_key(struct writer *writer, const char *key)
{
    buffer_append_text(&writer->text, " ");
    buffer_append_text(&writer->text, key);
    buffer_append_text(&writer->text, " = ");
    writer->n_values++;
}

static void put_word(struct writer *writer, const char *key, const char *word)
{
    start_key(writer, key);
    buffer_append_text(&writer->text, word);
    buffer_append_text(&writer->text, ";");
}

static void put_number(struct writer *writer, const char *key, double number)
{
    put_word(writer, key, number_format(number_from_double(number)).text);
}

/* A NULL text is left out. */
static void put_text(struct writer *writer, const char *key, const char *text)
{
    if (text) {
        start_key(writer, key);
        append_quoted(&writer->text, text);
        buffer_append_text(&writer->text, ";");
    }
}

/* With --tables-only, the default order of the device that will include the tables is unknown. */
static bool needs_order(const struct writer *writer, const struct planned_point *planned)
{
    bool has_default = writer->options.order >= 0 && type_is_number(planned->point.type);

    return planned->has_order &&
           (writer->options.tables_only ||
            (int)planned->point.order != (has_default ? writer->options.order : ORDER_ABCD));
}

static void put_mqtt(struct writer *writer, const struct point *point)
{
    start_key(writer, "mqtt");
    buffer_append_text(&writer->text, "{");
    if (point_is_fed(point)) {
        put_text(writer, "topic", point->source->topic);
        put_text(writer, "pointer", point->source->pointer);
    }
    put_text(writer, "command_topic", point->command_topic);
    buffer_append_text(&writer->text, " };");
}

static void put_generator(struct writer *writer, const struct source *source)
{
    start_key(writer, "generate");
    buffer_append_text(&writer->text, "{");
    put_text(writer, "kind", generator_names[source->generator]);
    put_text(writer, "part", source->part ? clock_part_names[source->part] : NULL);
    put_number(writer, "period", usec_to_seconds(source->period));
    if (source->generator == GENERATOR_SINE)
        put_number(writer, "interval", usec_to_seconds(source->interval));
    buffer_append_text(&writer->text, " };");
}

static void note_origin(struct writer *writer, const struct plan *plan,
                        const struct row_origin *origin)
{
    if (!plan->needs_check)
        return;
    for (; writer->counted < writer->text.length; writer->counted++)
        writer->n_lines += writer->text.data[writer->counted] == '\n';
    buffer_append(writer->origins, &(struct line_origin){ writer->n_lines + 1, origin },
                  sizeof(struct line_origin));
}

static void put_point(struct writer *writer, const struct planned_point *planned)
{
    const struct point *point = &planned->point;

    if (point->table == TABLE_FILE_RECORDS)
        put_number(writer, "file", address_file(point->address));
    if (!point_is_variable(point))
        put_word(writer, "address", planned_point_format_address(planned).text);
    put_text(writer, "name", point->name);
    put_text(writer, "type", table_holds_bits(point->table) ? NULL : type_names[point->type]);
    if (point->bit != NO_BIT)
        put_number(writer, "bit", point->bit);
    if (point->field_bits > 0)
        put_number(writer, "bits", point->field_bits);
    if (point->type == TYPE_STRING)
        put_number(writer, "length", point->width);
    if (point->is_array)
        put_number(writer, "count", point->count);
    put_text(writer, "order", needs_order(writer, planned) ? order_names[point->order] : NULL);
    if (point->scaling.scale != 1)
        put_number(writer, "scale", point->scaling.scale);
    if (point->scaling.offset != 0)
        put_number(writer, "offset", point->scaling.offset);
    put_text(writer, "access", point->read_only && table_is_writable(point->table) ? "ro" : NULL);
    if (point->alone)
        put_word(writer, "alone", "true");
    buffer_append_text(&writer->text, buffer_text(&planned->keys));
    if (point->max_age > 0)
        put_number(writer, "max_age", usec_to_seconds(point->max_age));
    if (point->retain)
        put_word(writer, "retain", "true");
    if (point_is_fed(point) || point->command_topic)
        put_mqtt(writer, point);
    else if (point->source)
        put_generator(writer, point->source);
    put_text(writer, "unit", point->unit);
    put_text(writer, "description", point->description);

    writer->n_points++;
    writer->n_values += 1 + planned->n_values;
    writer->n_ages += point->max_age > 0 ? point->count : 0;
    writer->generated_rate += point_generated_rate(point);
}

static void put_table(struct writer *writer, const struct plan *plan,
                      const struct planned_device *device, enum table_kind kind, size_t first)
{
    bool is_bits = table_holds_bits(kind);
    bool is_mirrored = (kind == TABLE_COILS || kind == TABLE_HOLDING_REGISTERS) &&
                       device->mirrors[is_bits ? TABLE_DISCRETE_INPUTS : TABLE_INPUT_REGISTERS];
    size_t count = device->n_points[kind];

    if (device->mirrors[kind])
        buffer_format(&writer->text, "\n%s%s = \"%s\";\n", writer->indent, table_names[kind],
                      table_names[is_bits ? TABLE_COILS : TABLE_HOLDING_REGISTERS]);
    if (count == 0 && !is_mirrored)
        return;

    buffer_format(&writer->text, "\n%s%s = (\n", writer->indent, table_names[kind]);
    for (size_t i = 0; i < count; i++) {
        buffer_append_text(&writer->text, writer->indent);
        buffer_append_text(&writer->text, "  {");
        note_origin(writer, plan, &plan_point(plan, first + i)->origin);
        put_point(writer, plan_point(plan, first + i));
        buffer_append_text(&writer->text, i + 1 < count ? " },\n" : " }\n");
    }
    buffer_format(&writer->text, "%s);\n", writer->indent);
}

static void put_unit_ids(struct writer *writer, const struct unit_ids *ids)
{
    buffer_format(&writer->text, "%sunit_id = %s", writer->indent,
                  ids->count == 0  ? "\"any\""
                  : ids->count > 1 ? "["
                                   : "");
    for (size_t i = 0; i < ids->count; i++)
        buffer_format(&writer->text, "%s%u", i > 0 ? ", " : "", ids->list[i]);
    buffer_append_text(&writer->text, ids->count > 1 ? "];\n" : ";\n");
}

static void put_identification(struct writer *writer, const struct planned_device *device)
{
    bool has_identity = false;

    buffer_format(&writer->text, "%sname = \"%s\";\n", writer->indent, device->name);
    if (!device->lacks_unit_id)
        put_unit_ids(writer, &device->unit_ids);
    if (device->has_listeners) {
        buffer_format(&writer->text, "%slisteners = ", writer->indent);
        listeners_append_names(&writer->text, device);
        buffer_append_text(&writer->text, ";\n");
    }
    if (device->upstream)
        buffer_format(&writer->text, "%s%s = { upstream = \"%s\";%s };\n", writer->indent,
                      device->forwards ? "forward" : "poll", device->upstream,
                      buffer_text(&device->remote_keys));

    for (int i = 0; i < IDENTITY_OBJECT_COUNT; i++) {
        if (device->identity[i] && !has_identity)
            buffer_format(&writer->text, "%sidentity = {", writer->indent);
        has_identity |= device->identity[i] != NULL;
        put_text(writer, identity_object_names[i], device->identity[i]);
    }
    buffer_append_text(&writer->text, has_identity ? " };\n" : "");
}

static void put_device(struct writer *writer, const struct plan *plan,
                       const struct planned_device *device, size_t first)
{
    const char *indent = writer->indent;

    note_origin(writer, plan, &device->origin);
    if (!writer->options.tables_only)
        put_identification(writer, device);
    if (!device->forwards)
        buffer_format(&writer->text, "%saddressing = \"%s\";\n", indent,
                      addressing_names[device->addressing]);
    if (writer->options.order >= 0 && !device->forwards)
        buffer_format(&writer->text, "%sorder = \"%s\";\n", indent,
                      order_names[writer->options.order]);
    if (device->zero_gaps)
        buffer_format(&writer->text, "%sgaps = \"zero\";\n", indent);
    if (device->whole_writes)
        buffer_format(&writer->text, "%swhole_writes = true;\n", indent);
    if (device->ignores_stale_reads)
        buffer_format(&writer->text, "%sstale_reads = \"ignore\";\n", indent);

    for (size_t i = 0; i < device->status_coils.count; i++)
        buffer_format(
            &writer->text, "%s%s%s%s", i == 0 ? indent : ", ", i == 0 ? "exception_status = [" : "",
            address_format(device->addressing, TABLE_COILS, device->status_coils.addresses[i]).text,
            i + 1 == device->status_coils.count ? "];\n" : "");

    for (int kind = TABLE_KIND_COUNT; kind-- > 0; first += device->n_points[kind])
        put_table(writer, plan, device, (enum table_kind)kind, first);
    writer->n_values += DEVICE_VALUES_MAX;
}

static bool check_limit(size_t count, size_t limit, const char *what)
{
    if (count > limit)
        cli_error("the config would have more than %zu %s, which is the limit", limit, what);
    return count <= limit;
}

static bool has_status_coils(const struct plan *plan, struct planned_device *device)
{
    for (size_t i = 0; i < device->status_coils.count; i++) {
        struct planned_point coil = { .device = device,
                                      .point = { .table = TABLE_COILS,
                                                 .address = device->status_coils.addresses[i],
                                                 .width = 1,
                                                 .count = 1,
                                                 .bit = NO_BIT } };

        if (!plan_find_overlap(plan, &coil)) {
            cli_error("found the coil %u in the exception_status of %s, expected a row for it",
                      coil.point.address, device->name);
            return false;
        }
    }
    return true;
}

static void writer_clear(struct writer *writer)
{
    buffer_clear(&writer->text);
}

void written_config_clear(struct written_config *config)
{
    buffer_clear(&config->text);
    buffer_clear(&config->origins);
}

bool write_config(struct written_config *config, const struct plan *plan,
                  struct writer_options options)
{
    CLEANUP(writer_clear)
    struct writer writer = { .origins = &config->origins,
                             .options = options,
                             .indent = options.tables_only ? "" : "    " };
    const char *opening = "devices = (\n  {\n";
    size_t first = 0;

    if (!options.tables_only) {
        buffer_append_text(&writer.text, access_advice);
        listeners_append_declarations(&writer.text, plan);
        upstreams_append_declarations(&writer.text, plan);
    }
    for (size_t i = 0; i < plan->n_devices; i++) {
        struct planned_device *device = plan->devices[i];
        if (!device->is_left_out) {
            if (!has_status_coils(plan, device))
                return false;
            buffer_append_text(&writer.text, options.tables_only ? "" : opening);
            put_device(&writer, plan, device, first);
            opening = "  },\n  {\n";
        }
        for (int kind = 0; kind < TABLE_KIND_COUNT; kind++)
            first += device->n_points[kind];
    }
    buffer_append_text(&writer.text, options.tables_only ? "" : "  }\n);\n");

    if (writer.text.failed || config->origins.failed)
        return cli_out_of_memory();
    if (!check_limit(writer.n_points, CONFIG_POINTS_MAX, "points") ||
        !check_limit(writer.n_values, CONFIG_VALUES_MAX, "values") ||
        !check_limit(writer.n_ages, CONFIG_AGES_MAX, "elements with a max_age") ||
        !check_limit((size_t)ceil(writer.generated_rate), GENERATED_RATE_MAX,
                     "generated values a second") ||
        !check_limit((writer.text.length >> 20) + 1, CONFIG_MEBIBYTES_MAX, "MiB"))
        return false;
    config->text = writer.text;
    writer.text = (struct buffer){ 0 };
    return true;
}

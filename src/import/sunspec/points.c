#include "import/sunspec/points.h"

#include <stdarg.h>
#include <stdio.h>
#include <strings.h>

#include "import/sheet/cell.h"
#include "util/cli/memory.h"
#include "util/cli/messages.h"
#include "util/unicode.h"

/* With the values that stand for "not implemented". */
static const struct point_type {
    const char *name;
    enum type type;
    const char *unset; /* NULL for zero */
    uint32_t elements;
} point_types[] = {
    { .name = "int16", .type = TYPE_INT16, .unset = "-32768" },
    { .name = "int32", .type = TYPE_INT32, .unset = "-2147483648" },
    { .name = "int64", .type = TYPE_INT64, .unset = "-9223372036854775808" },
    { .name = "uint16", .type = TYPE_UINT16, .unset = "0xFFFF" },
    { .name = "uint32", .type = TYPE_UINT32, .unset = "0xFFFFFFFF" },
    { .name = "uint64", .type = TYPE_UINT64, .unset = "0xFFFFFFFFFFFFFFFF" },
    { .name = "acc16", .type = TYPE_UINT16 },
    { .name = "acc32", .type = TYPE_UINT32 },
    { .name = "acc64", .type = TYPE_UINT64 },
    { .name = "bitfield16", .type = TYPE_UINT16, .unset = "0xFFFF" },
    { .name = "bitfield32", .type = TYPE_UINT32, .unset = "0xFFFFFFFF" },
    { .name = "bitfield64", .type = TYPE_UINT64, .unset = "0xFFFFFFFFFFFFFFFF" },
    { .name = "enum16", .type = TYPE_UINT16, .unset = "0xFFFF" },
    { .name = "enum32", .type = TYPE_UINT32, .unset = "0xFFFFFFFF" },
    { .name = "float32", .type = TYPE_FLOAT32, .unset = "\"NaN\"" },
    { .name = "float64", .type = TYPE_FLOAT64, .unset = "\"NaN\"" },
    { .name = "string", .type = TYPE_STRING },
    { .name = "sunssf", .type = TYPE_INT16, .unset = "-32768" },
    { .name = "count", .type = TYPE_UINT16, .unset = "0xFFFF" },
    { .name = "raw16", .type = TYPE_UINT16 },
    { .name = "pad", .type = TYPE_UINT16, .unset = "0x8000" },
    { .name = "ipaddr", .type = TYPE_UINT32 },
    { .name = "ipv6addr", .type = TYPE_UINT16, .elements = 8 },
    { .name = "eui48", .type = TYPE_UINT64, .unset = "0xFFFFFFFFFFFF" },
};

bool sunspec_error(const struct sunspec_cursor *cursor, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    cli_verror_about(cursor->path, format, arguments);
    va_end(arguments);
    return false;
}

/* NULL if memory has run out. */
static struct planned_point *new_point(struct sunspec_cursor *cursor, const char *label,
                                       enum type type, uint32_t width)
{
    struct planned_point *planned = planned_point_new(cursor->plan);

    if (!planned)
        return NULL;
    planned->device = cursor->plan->devices[0];
    planned->label = strdup(label);
    planned->keys.failed = !planned->label;
    planned->point.table = TABLE_HOLDING_REGISTERS;
    planned->point.address = cursor->next;
    planned->point.type = type;
    planned->point.width = width;
    planned->point.read_only = true;
    return planned;
}

static bool take_point(struct sunspec_cursor *cursor, struct planned_point *planned)
{
    cursor->next = range_end(point_range(&planned->point));
    plan_take_point(cursor->plan, planned);
    return !cursor->plan->out_of_memory || cli_out_of_memory();
}

bool sunspec_add_constant(struct sunspec_cursor *cursor, const char *name, enum type type,
                          uint32_t width, const char *value)
{
    struct planned_point *planned = new_point(cursor, name, type, width);

    if (!planned)
        return cli_out_of_memory();
    planned_point_add_key(planned, "value", value);
    return take_point(cursor, planned);
}

static char *copy_text(struct planned_point *planned, const char *text)
{
    char *copy = text && *text != '\0' ? strdup(text) : NULL;

    planned->keys.failed |= text && *text != '\0' && !copy;
    return copy;
}

static bool describe(const struct sunspec_cursor *cursor, struct planned_point *planned,
                     struct json_object *point)
{
    CLEANUP(buffer_clear) struct buffer text = { 0 };

    buffer_append_text(&text, member_text(point, "desc", member_text(point, "label", "")));
    if (json_get(point, "sf"))
        buffer_format(&text, "%s(times 10^%s)", text.length > 0 ? " " : "",
                      member_text(point, "sf", ""));
    planned->point.description = copy_text(planned, checked_text(&text));
    planned->point.unit = copy_text(planned, member_text(point, "units", NULL));
    return planned_point_texts_fit(planned) ||
           sunspec_error(cursor, "found a text of more than %d bytes, expected at most that",
                         CONFIG_TEXT_MAX);
}

static bool add_value(const struct sunspec_cursor *cursor, struct planned_point *planned,
                      struct json_object *point, const struct point_type *type)
{
    CLEANUP(buffer_clear) struct buffer literal = { 0 };
    struct value value = { .kind = VALUE_TEXT, .text = member_text(point, "value", NULL) };

    if (!value.text) {
        if (type->unset)
            planned_point_add_key(planned, "value", type->unset);
        return true;
    }
    if (type->type != TYPE_STRING && number_parse(&value.number, value.text))
        value.kind = VALUE_NUMBER;

    enum fit fit = point_encode(&planned->point, &value, NULL);
    if (fit != FIT_OK)
        return sunspec_error(cursor, "found the value %s in %s, expected %s",
                             text_excerpt(value.text, strlen(value.text)).text, planned->label,
                             point_expectation(&planned->point, fit).text);
    append_literal(&literal, &value);
    planned_point_add_key(planned, "value", checked_text(&literal));
    return true;
}

static const struct point_type *find_type(const char *name)
{
    for (size_t i = 0; i < ARRAY_SIZE(point_types); i++) {
        if (strcmp(name, point_types[i].name) == 0)
            return &point_types[i];
    }
    return NULL;
}

bool sunspec_add_point(struct sunspec_cursor *cursor, const char *prefix, struct json_object *point)
{
    const char *name = member_text(point, "name", "");
    const struct point_type *type = find_type(member_text(point, "type", ""));
    int size = number_parse_count(member_text(point, "size", NULL), UINT16_MAX);

    if (*name == '\0' || !type)
        return sunspec_error(
            cursor,
            "found the point \"%s\" of type \"%s\", expected a name and one of SunSpec's types",
            name, member_text(point, "type", ""));
    if (number_parse_count(member_text(point, "count", "1"), UINT16_MAX) != 1)
        return sunspec_error(cursor,
                             "found a count in the point %s, expected only groups to repeat", name);

    uint32_t count = type->elements > 0 ? type->elements : 1;
    uint32_t width = type->type == TYPE_STRING ? (uint32_t)size : type_registers(type->type);
    if (width == 0 || width > STRING_REGISTERS_MAX ||
        (json_get(point, "size") && (uint32_t)size != width * count))
        return sunspec_error(cursor, "found the size %s in %s, expected that of a %s",
                             member_text(point, "size", "left out"), name, type->name);
    if (cursor->next + width * count + SUNSPEC_HEADER_SIZE > ADDRESS_SPACE)
        return sunspec_error(
            cursor,
            "found that %s%s would lie past address 65535, expected fewer models or repeats",
            prefix, name);

    CLEANUP(planned_point_freep)
    struct planned_point *planned =
        new_point(cursor, phrase_format("%s%s", prefix, name).text, type->type, width);
    if (!planned || !planned->label)
        return cli_out_of_memory();
    planned->label[utf8_valid_length(planned->label, strlen(planned->label))] = '\0';
    planned->point.count = count;
    planned->point.is_array = count > 1;
    planned->point.read_only = strcasecmp(member_text(point, "access", "R"), "RW") != 0;
    planned->is_filler = strcmp(type->name, "pad") == 0;
    return describe(cursor, planned, point) && add_value(cursor, planned, point, type) &&
           take_point(cursor, TAKE(planned));
}

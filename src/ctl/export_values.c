#include "ctl/export_values.h"

#include "import/sheet/cell.h"
#include "map/point.h"
#include "util/cli/memory.h"

static bool get_number(struct json_object *object, const char *key, struct number *number)
{
    return number_parse(number, member_text(object, key, ""));
}

static bool read_format(struct point *format, struct json_object *point)
{
    int type = text_find(member_text(point, "type", ""), type_names);
    int order = text_find(member_text(point, "order", "ABCD"), order_names);
    struct number number;

    *format = (struct point){
        .table = TABLE_HOLDING_REGISTERS,
        .bit = NO_BIT,
        .type = (enum type)type,
        .order = (enum order)order,
        .width = (uint32_t)json_object_get_int(json_get(point, "length")),
        .scaling.scale = get_number(point, "scale", &number) ? number.real : 1,
    };
    format->scaling.offset = get_number(point, "offset", &number) ? number.real : 0;
    if (type < 0 || order < 0 || format->width > STRING_REGISTERS_MAX)
        return false;
    if (get_number(point, "min", &number))
        point_set_limit(format, number, true);
    if (get_number(point, "max", &number))
        point_set_limit(format, number, false);
    return true;
}

/* From the raw bytes where there are any, since JSON can't carry those that aren't UTF-8. */
static void encode_string(struct buffer *cell, const struct point *format, const char *text,
                          const char *hex)
{
    uint8_t registers[STRING_REGISTERS_MAX * REGISTER_SIZE];
    char decoded[sizeof(registers) + 1];
    size_t size = point_element_size(format);

    if (hex && strnlen(hex, 3 * size) >= 3 * size - 1) {
        for (size_t i = 0; i < size; i++)
            registers[i] = (uint8_t)strtoul(hex + 3 * i, NULL, 16);
        decoded[codec_decode_string(registers, size, format->order, decoded)] = '\0';
        text = decoded;
    }
    cell_encode(cell, text);
}

static bool fits(const struct point *format, const char *text)
{
    struct value value = { .kind = VALUE_TEXT, .text = text };

    if (number_parse(&value.number, text))
        value.kind = VALUE_NUMBER;
    return !type_is_number(format->type) || point_encode(format, &value, NULL) == FIT_OK;
}

static struct json_object *element_at(struct json_object *values, size_t index)
{
    return json_length(values) > 0 ? json_object_array_get_idx(values, index) : values;
}

static bool is_uniform(struct json_object *values)
{
    for (size_t i = 1; i < json_length(values); i++) {
        if (strcmp(checked_json_text(element_at(values, i)),
                   checked_json_text(element_at(values, 0))) != 0)
            return false;
    }
    return true;
}

static void append_element(struct buffer *cell, const struct point *format,
                           struct json_object *element, const char *hex, bool in_list)
{
    CLEANUP(buffer_clear) struct buffer text = { 0 };
    const char *plain = checked_json_text(element);

    if (!json_object_is_type(element, json_type_string)) {
        buffer_append_text(cell, plain);
        return;
    }
    encode_string(in_list ? &text : cell, format, plain, format->type == TYPE_STRING ? hex : NULL);
    if (in_list) {
        JSON string = json_object_new_string(checked_text(&text));
        require_memory(string);
        json_append(cell, string);
    }
}

/* A point that was never written may hold a zero that is none of its states. */
static bool holds_states(struct json_object *point)
{
    struct json_object *words = json_get(point, "state");

    for (size_t i = 0; i < json_length(words); i++) {
        if (!element_at(words, i))
            return false;
    }
    return words || !json_get(point, "states");
}

bool export_values(struct buffer *cell, struct json_object *point, const char *key)
{
    struct json_object *values = json_get(point, key);
    bool is_live = strcmp(key, "value") == 0;
    const char *hex = is_live ? json_text(point, "raw") : NULL;
    size_t hex_length = hex ? strlen(hex) : 0;
    struct point format;

    if (!values || !read_format(&format, point) || (is_live && !holds_states(point)))
        return false;

    bool is_list = json_length(values) > 0 && (format.type == TYPE_STRING || !is_uniform(values));
    size_t count = is_list ? json_length(values) : 1;
    for (size_t i = 0; i < count; i++) {
        if (!fits(&format, checked_json_text(element_at(values, i))))
            return false;
    }
    if (is_live && !is_list && *checked_json_text(element_at(values, 0)) == '\0')
        return true;

    for (size_t i = 0; i < count; i++) {
        size_t offset = 3 * i * point_element_size(&format);
        buffer_append_text(cell, !is_list ? "" : i > 0 ? ", " : "[");
        append_element(cell, &format, element_at(values, i),
                       offset < hex_length ? hex + offset : NULL, is_list);
    }
    buffer_append_text(cell, is_list ? "]" : "");
    return true;
}

void export_states(struct buffer *cell, struct json_object *point)
{
    CLEANUP(buffer_clear) struct buffer text = { 0 };

    if (json_get(point, "states")) {
        json_append(&text, json_get(point, "states"));
        cell_encode(cell, checked_text(&text));
    }
}

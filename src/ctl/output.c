#include "ctl/output.h"

#include <stdio.h>
#include <sys/param.h>

#include "util/cli/memory.h"

void append_escaped_text(struct buffer *buffer, const char *text)
{
    size_t length = strlen(text);
    size_t size = length * strlen("\\xNN") + sizeof("...");
    char *room = buffer_reserve(buffer, size);

    if (room) {
        text_escape(room, size, text, length);
        buffer_commit(buffer, strlen(room));
    }
}

void print_json(struct json_object *json)
{
    CLEANUP(buffer_clear) struct buffer text = { 0 };

    json_append(&text, json);
    puts(checked_text(&text));
}

struct phrase format_addresses(struct json_object *object, const char *count_key)
{
    int first = json_object_get_int(json_get(object, "address"));
    int count = json_object_get_int(json_get(object, count_key));

    struct phrase phrase = phrase_format("%s%s%d", member_text(object, "file", ""),
                                         json_get(object, "file") ? ":" : "", first);

    if (count > 1)
        phrase_append(&phrase, "-%d", first + count - 1);
    return phrase;
}

struct phrase format_duration(struct json_object *object, const char *key)
{
    double seconds = json_object_get_double(json_get(object, key));

    return seconds < 1 ? phrase_format("%.1f ms", seconds * 1000)
                       : phrase_format("%.2f s", seconds);
}

enum transport transport_of(struct json_object *object)
{
    int transport = text_find(member_text(object, "protocol", ""), transport_names);

    return transport < 0 ? TRANSPORT_TCP : (enum transport)transport;
}

void append_value(struct buffer *text, struct json_object *value, size_t limit)
{
    size_t count = json_length(value);

    if (count == 0) {
        json_append(text, value);
        return;
    }
    for (size_t i = 0; i < MIN(count, limit); i++) {
        buffer_append_text(text, i > 0 ? ", " : "[");
        json_append(text, json_object_array_get_idx(value, i));
    }
    buffer_append_text(text, count > limit ? ", ...]" : "]");
}

bool is_stale(struct json_object *point)
{
    return json_object_get_boolean(json_get(point, "stale"));
}

void print_bare_value(struct json_object *point)
{
    CLEANUP(buffer_clear) struct buffer text = { 0 };
    struct json_object *value = json_get(point, "value");

    if (json_object_is_type(value, json_type_string))
        append_escaped_text(&text, checked_json_text(value));
    else
        append_value(&text, value, SIZE_MAX);
    puts(checked_text(&text));
}

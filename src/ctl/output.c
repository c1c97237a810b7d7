#include "ctl/output.h"

#include <stdio.h>
#include <sys/param.h>

#include "util/cli/memory.h"
#include "util/unicode.h"

static void append_escaped(struct buffer *buffer, const char *text)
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

void print_bare_value(struct json_object *point)
{
    CLEANUP(buffer_clear) struct buffer text = { 0 };
    struct json_object *value = json_get(point, "value");

    if (json_object_is_type(value, json_type_string))
        append_escaped(&text, checked_json_text(value));
    else
        append_value(&text, value, SIZE_MAX);
    puts(checked_text(&text));
}

void grid_add(struct grid *grid, const char *text)
{
    size_t start = grid->cells.length;
    size_t *width = &grid->widths[grid->n_cells++ % grid->n_columns];

    append_escaped(&grid->cells, text);
    if (!grid->cells.failed)
        *width = MAX(*width, utf8_width(grid->cells.data + start));
    buffer_append(&grid->cells, "", 1);
}

void grid_add_all(struct grid *grid, const char *const *texts)
{
    for (size_t i = 0; i < grid->n_columns; i++)
        grid_add(grid, texts[i]);
}

void grid_print(const struct grid *grid, const char *indent)
{
    const char *cell = checked_text(&grid->cells);
    int gap = 0; /* held back until text follows, so that no line ends in spaces */

    for (size_t i = 0; i < grid->n_cells; i++, cell += strlen(cell) + 1) {
        size_t column = i % grid->n_columns;

        if (column == 0) {
            fputs(indent, stdout);
            gap = 0;
        }
        if (*cell != '\0') {
            printf("%*s%s", gap, "", cell);
            gap = 0;
        }
        gap += (int)(grid->widths[column] - utf8_width(cell)) + 2;
        if (column + 1 == grid->n_columns)
            putchar('\n');
    }
}

void grid_clear(struct grid *grid)
{
    buffer_clear(&grid->cells);
}

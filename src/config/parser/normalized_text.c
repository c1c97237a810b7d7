#include "config/parser/normalized_text.h"

#include <ctype.h>

/* The normalized lines from `first_line` up to the next mapping came from one line of a file. */
struct line_mapping {
    unsigned first_line;
    struct location location;
};

void normalized_text_start_line(struct normalized_text *normalized, struct location location,
                                const char *start)
{
    const struct line_mapping *mappings = (const void *)normalized->mappings.data;
    size_t count = normalized->mappings.length / sizeof(*mappings);

    if (normalized->n_lines++ > 0)
        buffer_append_text(&normalized->text, "\n");
    buffer_append_text(&normalized->text, start);

    if (count == 0 || mappings[count - 1].location.line != location.line ||
        mappings[count - 1].location.file != location.file)
        buffer_append(
            &normalized->mappings,
            &(struct line_mapping){ .first_line = normalized->n_lines, .location = location },
            sizeof(struct line_mapping));
}

/* A backslash that starts none of libconfig 1.5's escapes stands for itself, in any version. */
static size_t escape_length(const char *text)
{
    if (text[1] != '\0' && strchr("\"\\nrtf", text[1]))
        return 2;
    return (text[1] == 'x' || text[1] == 'X') && isxdigit((unsigned char)text[2]) &&
                   isxdigit((unsigned char)text[3])
               ? 4
               : 0;
}

bool normalized_text_put_scalar(struct normalized_text *normalized, struct location location,
                                char tag, const char *text, size_t length)
{
    const char *end = text + length;
    bool has_nul = false;

    normalized_text_start_line(normalized, location, (const char[]){ '"', tag, '\0' });
    while (text < end) {
        const char *special = text;
        while (special < end && *special != '\\' && *special != '\n')
            special++;
        buffer_append(&normalized->text, text, (size_t)(special - text));
        if (special == end)
            break;

        size_t escape = *special == '\\' && tag != SCALAR_TAG_WORD ? escape_length(special) : 0;
        has_nul |= escape == 4 && special[2] == '0' && special[3] == '0';
        if (escape > 0)
            buffer_append(&normalized->text, special, escape);
        else
            buffer_append_text(&normalized->text, *special == '\n' ? "\\n" : "\\\\");
        text = special + (escape > 0 ? escape : 1);
    }
    buffer_append_text(&normalized->text, "\"");
    return !has_nul;
}

void normalized_text_clear(struct normalized_text *normalized)
{
    char **paths = (void *)normalized->paths.data;

    for (size_t i = 0; i < normalized->paths.length / sizeof(*paths); i++)
        free(paths[i]);
    buffer_clear(&normalized->paths);
    buffer_clear(&normalized->mappings);
    buffer_clear(&normalized->text);
}

struct location normalized_text_location(const struct normalized_text *normalized, unsigned line)
{
    const struct line_mapping *mappings = (const void *)normalized->mappings.data;
    size_t low = 0;
    size_t high = normalized->mappings.length / sizeof(*mappings);

    while (high - low > 1) {
        size_t middle = low + (high - low) / 2;
        if (mappings[middle].first_line <= line)
            low = middle;
        else
            high = middle;
    }

    struct location location = mappings[low].location;
    if (line > mappings[low].first_line)
        location.order += line - mappings[low].first_line;
    return location;
}

#include "config/parser/normalized_text.h"

#include <ctype.h>

/* The flat lines from `first_line` to the next origin came from one source line. */
struct origin {
    unsigned first_line;
    struct place place;
};

void flat_start_line(struct flat *flat, struct place place, const char *start)
{
    const struct origin *origins = (const void *)flat->origins.data;
    size_t count = flat->origins.length / sizeof(*origins);

    if (flat->n_lines++ > 0)
        buffer_append_text(&flat->text, "\n");
    buffer_append_text(&flat->text, start);

    if (count == 0 || origins[count - 1].place.line != place.line ||
        origins[count - 1].place.file != place.file)
        buffer_append(&flat->origins, &(struct origin){ flat->n_lines, place },
                      sizeof(struct origin));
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

bool flat_put_scalar(struct flat *flat, struct place place, char tag, const char *text,
                     size_t length)
{
    const char *end = text + length;
    bool has_nul = false;

    flat_start_line(flat, place, (const char[]){ '"', tag, '\0' });
    while (text < end) {
        const char *special = text;
        while (special < end && *special != '\\' && *special != '\n')
            special++;
        buffer_append(&flat->text, text, (size_t)(special - text));
        if (special == end)
            break;

        size_t escape = *special == '\\' && tag != FLAT_TAG_WORD ? escape_length(special) : 0;
        has_nul |= escape == 4 && special[2] == '0' && special[3] == '0';
        if (escape > 0)
            buffer_append(&flat->text, special, escape);
        else
            buffer_append_text(&flat->text, *special == '\n' ? "\\n" : "\\\\");
        text = special + (escape > 0 ? escape : 1);
    }
    buffer_append_text(&flat->text, "\"");
    return !has_nul;
}

void flat_clear(struct flat *flat)
{
    char **paths = (void *)flat->paths.data;

    for (size_t i = 0; i < flat->paths.length / sizeof(*paths); i++)
        free(paths[i]);
    buffer_clear(&flat->paths);
    buffer_clear(&flat->origins);
    buffer_clear(&flat->text);
}

struct place flat_place(const struct flat *flat, unsigned line)
{
    const struct origin *origins = (const void *)flat->origins.data;
    size_t low = 0;
    size_t high = flat->origins.length / sizeof(*origins);

    while (high - low > 1) {
        size_t middle = low + (high - low) / 2;
        if (origins[middle].first_line <= line)
            low = middle;
        else
            high = middle;
    }

    struct place place = origins[low].place;
    if (line > origins[low].first_line)
        place.order += line - origins[low].first_line;
    return place;
}

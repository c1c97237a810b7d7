#include "util/notes.h"

#include <stdarg.h>
#include <stdio.h>

void notes_keep(struct notes *notes, const char *format, ...)
{
    char line[2048];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(line, sizeof(line), format, arguments);
    va_end(arguments);

    buffer_append(&notes->lines, line, strlen(line) + 1);
    notes->count++;
}

const char *notes_next(const struct notes *notes, const char *line)
{
    size_t offset = line ? (size_t)(line - notes->lines.data) + strlen(line) + 1 : 0;

    return offset < notes->lines.length ? notes->lines.data + offset : NULL;
}

const char *notes_first(const struct notes *notes)
{
    const char *line = notes_next(notes, NULL);

    return !line && notes->count > 0 ? "out of memory" : line;
}

void notes_clear(struct notes *notes)
{
    buffer_clear(&notes->lines);
    notes->count = 0;
}

void notes_log(enum log_level level, const char *event, const char *prefix,
               const struct notes *notes)
{
    for (const char *line = NULL; (line = notes_next(notes, line));)
        log_entry(level, (struct log_fields){ .event = event }, "%s%s", prefix, line);
    if (notes->count > NOTES_KEPT)
        log_entry(level, (struct log_fields){ .event = event }, "%sand %zu more", prefix,
                  notes->count - NOTES_KEPT);
}

#include "import/input_file.h"

#include <errno.h>

#include "map/bounds.h"
#include "util/cli/messages.h"
#include "util/unicode.h"

static bool starts_with(const struct buffer *text, const char *start)
{
    return strncmp(buffer_text(text), start, strlen(start)) == 0;
}

static const char *other_format(const struct buffer *text)
{
    if (starts_with(text, "PK\3\4") || starts_with(text, "\xD0\xCF\x11\xE0"))
        return "a spreadsheet's own format (.xlsx, .xls or .ods), expected text: save it as CSV";
    if (starts_with(text, "%PDF-"))
        return "a PDF, expected text: copy its table into a spreadsheet, and save that as CSV";
    return NULL;
}

static size_t line_at(const struct buffer *text, size_t offset)
{
    size_t line = 1;

    for (size_t i = 0; i < offset; i++)
        line += text->data[i] == '\n';
    return line;
}

/* Text that starts out as UTF-8 and then isn't has been damaged, and is in no code page. */
static bool make_utf8(struct text_file *file, const char *path)
{
    const struct buffer *text = &file->text;
    size_t valid = utf8_valid_length(buffer_text(text), text->length);
    if (valid == text->length)
        return true;

    size_t line = line_at(text, valid);
    if (ascii_length(text->data) == valid && text_file_convert(file, "Windows-1252") == 0)
        return true;
    cli_error(
        "%s: found text that is neither UTF-8 (see line %zu) nor Windows-1252, expected one of "
        "them; save it as UTF-8",
        path, line);
    return false;
}

bool input_file_read(struct text_file *file, const char *path)
{
    int result = text_file_read(file, strcmp(path, "-") == 0 ? "/dev/stdin" : path, TEXT_FILE_ANY,
                                (size_t)CONFIG_MEBIBYTES_MAX << 20);

    if (other_format(&file->text))
        cli_error("%s: found %s", path, other_format(&file->text));
    else if (result == -EFBIG)
        cli_error("%s: found more than %d MiB, expected at most that", path, CONFIG_MEBIBYTES_MAX);
    else if (result < 0)
        cli_error("cannot read %s: %s", path, text_file_error(result));
    else if (make_utf8(file, path))
        result = 1;

    text_file_drop_byte_order_mark(file);
    return result > 0;
}

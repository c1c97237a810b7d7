#include "util/text_file.h"

#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <stdint.h>

#include "util/macros.h"
#include "util/unicode.h"

enum {
    READ_SIZE = 64 * 1024
};

static int read_all(struct buffer *buffer, int fd, size_t size_max)
{
    while (buffer->length <= size_max) {
        char *room = buffer_reserve(buffer, READ_SIZE);
        if (!room)
            return -ENOMEM;

        ssize_t size = read(fd, room, READ_SIZE);
        if (size < 0 && errno == EINTR)
            continue;
        if (size < 0)
            return -errno;
        buffer_commit(buffer, (size_t)size);
        if (size == 0)
            return 0;
    }
    return -EFBIG;
}

/* Goes by the byte-order mark, or else by the zero bytes around a first character that is ASCII. */
static const char *wide_encoding(const struct buffer *text)
{
    const unsigned char *start = (const unsigned char *)text->data;

    if (text->length < 2)
        return NULL;
    if (text->length >= 4 && memcmp(start, "\xFF\xFE\0\0", 4) == 0)
        return "UTF-32LE";
    if (text->length >= 4 && memcmp(start, "\0\0\xFE\xFF", 4) == 0)
        return "UTF-32BE";
    if (memcmp(start, "\xFF\xFE", 2) == 0 || (start[0] != 0 && start[1] == 0))
        return "UTF-16LE";
    if (memcmp(start, "\xFE\xFF", 2) == 0 || (start[0] == 0 && start[1] != 0))
        return "UTF-16BE";
    return NULL;
}

int text_file_convert(struct text_file *file, const char *encoding)
{
    struct buffer *text = &file->text;
    CLEANUP(buffer_clear) struct buffer wide = *text;
    size_t capacity = wide.length * 3; /* the byte for a euro sign becomes three */

    file->encoding = encoding;
    *text = (struct buffer){ 0 };
    char *out = buffer_reserve(text, capacity);
    if (!out)
        return -ENOMEM;

    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return -EILSEQ;

    char *in = wide.data;
    size_t in_left = wide.length;
    size_t out_left = capacity;
    size_t result = iconv(converter, &in, &in_left, &out, &out_left);
    iconv_close(converter);
    buffer_commit(text, capacity - out_left);
    return result == (size_t)-1 ? -EILSEQ : 0;
}

static void unify_line_ends(struct buffer *text)
{
    char *out = strchr(text->data, '\r');

    if (!out)
        return;
    for (const char *in = out; *in; in++) {
        if (*in != '\r')
            *out++ = *in;
        else if (in[1] != '\n' && !(in[1] == '\r' && in[2] == '\n'))
            *out++ = '\n';
    }
    *out = '\0';
    text->length = (size_t)(out - text->data);
}

static int decode(struct text_file *file)
{
    struct buffer *text = &file->text;
    const char *encoding = wide_encoding(text);

    file->encoding = "UTF-8";
    int result = encoding ? text_file_convert(file, encoding) : 0;

    if (result < 0)
        return result;
    if (strlen(text->data) != text->length)
        return -EILSEQ;
    unify_line_ends(text);
    return 0;
}

int text_file_read(struct text_file *file, const char *path, enum text_file_kind kind,
                   size_t size_max)
{
    int flags = O_RDONLY | O_CLOEXEC | O_NOCTTY | (kind == TEXT_FILE_REGULAR ? O_NONBLOCK : 0);
    CLEANUP(closep) int fd = open(path, flags);

    if (fd < 0 || fstat(fd, &file->status) < 0)
        return -errno;
    if (S_ISDIR(file->status.st_mode))
        return -EISDIR;
    if (kind == TEXT_FILE_REGULAR && !S_ISREG(file->status.st_mode))
        return -ENOTSUP;
    if ((uintmax_t)file->status.st_size > size_max)
        return -EFBIG;

    int result = read_all(&file->text, fd, size_max);
    file->size_on_disk = file->text.length;
    return result < 0 ? result : decode(file);
}

void text_file_drop_byte_order_mark(struct text_file *file)
{
    size_t size = 0;

    while (strncmp(buffer_text(&file->text) + size, BYTE_ORDER_MARK, strlen(BYTE_ORDER_MARK)) == 0)
        size += strlen(BYTE_ORDER_MARK);
    buffer_consume(&file->text, size);
}

const char *text_file_error(int error)
{
    switch (-error) {
    case EISDIR:
        return "it is a folder";
    case ENOTSUP:
        return "it is a pipe or a device";
    case EILSEQ:
        return "it is binary, or damaged UTF-16; save it as UTF-8 text";
    default:
        return strerror(-error);
    }
}

void text_file_clear(struct text_file *file)
{
    buffer_clear(&file->text);
}

void text_file_start_path(struct buffer *out, const char *file, const char *path)
{
    const char *slash = strrchr(file, '/');

    buffer_append(out, file, slash && path[0] != '/' ? (size_t)(slash + 1 - file) : 0);
}

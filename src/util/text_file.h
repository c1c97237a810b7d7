/* Reads one text file, however an editor saved it, as UTF-8 with LF line ends. */
#pragma once

#include <sys/stat.h>

#include "util/buffer.h"

struct text_file {
    struct buffer text;
    const char *encoding; /* the one that the file was in */
    size_t size_on_disk;
    struct stat status;
};

enum text_file_kind {
    TEXT_FILE_ANY,     /* a pipe will do */
    TEXT_FILE_REGULAR, /* never waits for a writer */
};

/*
 * Returns 0 or a negative errno, which text_file_error() explains; -EFBIG means past `size_max`.
 * The text has no NUL in it. Bytes that aren't UTF-8 stay as they are: a comment may hold them.
 */
int text_file_read(struct text_file *file, const char *path, enum text_file_kind kind,
                   size_t size_max);

/* Reads the text again as being in another encoding. Returns 0, -EILSEQ or -ENOMEM. */
int text_file_convert(struct text_file *file, const char *encoding);

void text_file_drop_byte_order_mark(struct text_file *file);
const char *text_file_error(int error);
void text_file_clear(struct text_file *file);

/* Starts `out` with the folder of `file`, unless `path`, which that file names, is absolute. */
void text_file_start_path(struct buffer *out, const char *file, const char *path);

/*
 * A growing run of bytes, always followed by a NUL. A failed allocation sticks, as ferror() does,
 * so a writer checks once at the end. An all-zero buffer is empty and ready.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <string.h>

#include "util/macros.h"

struct buffer {
    char *data;
    size_t length;
    size_t capacity;
    bool failed;
};

/* Returns room for `size` more bytes, or NULL. buffer_commit() says how many were filled. */
char *buffer_reserve(struct buffer *buffer, size_t size);
void buffer_format(struct buffer *buffer, const char *format, ...) PRINTF_LIKE(2, 3);
void buffer_clear(struct buffer *buffer);

/* Drops the first `size` bytes, and keeps the memory. */
void buffer_consume(struct buffer *buffer, size_t size);

static inline const char *buffer_text(const struct buffer *buffer)
{
    return buffer->length > 0 ? buffer->data : "";
}

static inline void buffer_commit(struct buffer *buffer, size_t size)
{
    buffer->length += size;
    buffer->data[buffer->length] = '\0';
}

static inline void buffer_append(struct buffer *buffer, const void *bytes, size_t size)
{
    if (size < buffer->capacity - buffer->length || buffer_reserve(buffer, size)) {
        memcpy(buffer->data + buffer->length, bytes, size);
        buffer_commit(buffer, size);
    }
}

static inline void buffer_append_text(struct buffer *buffer, const char *text)
{
    buffer_append(buffer, text, strlen(text));
}

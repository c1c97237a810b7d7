/*
 * A growing run of bytes, always followed by a NUL. A failed allocation sticks, as ferror() does,
 * so a writer checks once at the end. An all-zero buffer is empty and ready.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

struct buffer {
    char *data;
    size_t length;
    size_t capacity;
    bool failed;
};

/* Returns room for `size` more bytes, or NULL. buffer_commit() says how many were filled. */
char *buffer_reserve(struct buffer *buffer, size_t size);
void buffer_commit(struct buffer *buffer, size_t size);

void buffer_append(struct buffer *buffer, const void *bytes, size_t size);
void buffer_append_text(struct buffer *buffer, const char *text);
void buffer_clear(struct buffer *buffer);

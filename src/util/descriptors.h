/* The process's file descriptors: the standard three, their limit, and a spare one. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* Opens /dev/null as any of 0, 1 and 2 that is closed, so that no socket becomes the log. */
void descriptors_fill_standard(void);

/* Raises the soft limit towards `wanted`, never lowering it. Returns the limit now in force. */
size_t descriptors_raise_limit(size_t wanted);

/*
 * One descriptor is held back for when the rest have run out. Release it, make the call that needs
 * one, and hold it again. Releasing returns false if it was not held.
 */
void descriptors_hold_spare(void);
bool descriptors_release_spare(void);

/* For a descriptor that blocks. Returns false, with errno set. */
bool descriptor_write_all(int fd, const void *bytes, size_t size);

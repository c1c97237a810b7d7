/* Backups of the state database as files. Each is checked before it takes another file's place. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "util/text.h"

/* These return the number of retained points in it, or -1 with the cause in `error`. */
int backup_save(const char *path, uint8_t *bytes, size_t size, struct phrase *error);

/* What the folder held is kept, under the name in `replaced`. That is empty if it held nothing. */
int backup_restore(const char *path, const char *folder, struct phrase *replaced,
                   struct phrase *error);

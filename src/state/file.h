/* The database file: making it, and making sure of it before anything is written. */
#pragma once

#include <sqlite3.h>
#include <stdbool.h>

#include "util/text.h"

#define FILE_IS_CORRUPT                                                                            \
    "it is corrupt. Restore a backup, or move it away to start from the config's values"

/* Returns a connection that alone may use the file, or NULL with the cause in `error`. */
sqlite3 *file_open(const char *folder, struct phrase *error);

/* Until this, closing the connection leaves the file byte for byte as it was. */
void file_trust(sqlite3 *connection);
void file_close(sqlite3 *connection);

/* Whether its path now leads elsewhere, so that nothing written would be found again. */
bool file_has_gone(sqlite3 *connection);

/* A commit whose sync failed is still in the log, and a crash would bring it back. */
void file_void_failed_commit(sqlite3 *connection);

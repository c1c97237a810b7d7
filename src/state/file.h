/* The database file: creating it, and verifying it before anything is written. */
#pragma once

#include <sqlite3.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

#include "util/text.h"

#define FILE_NAME "state.db"
#define FILE_IS_CORRUPT                                                                            \
    "it is corrupt. Put a backup in its place with \"modbusctl restore\", or move it away to "     \
    "start from the config's values"

/* All-zero is closed. */
struct file {
    sqlite3 *connection; /* which alone may use the file */
    bool has_log;        /* it is in write-ahead mode */
    ino_t log_inode;
    bool is_verified;
    int version; /* of its schema */
};

/* Returns false with the cause in `error`. */
bool file_open(struct file *file, const char *folder, struct phrase *error);

/* For a file of any name. Returns what is wrong with it, or nothing. */
struct phrase file_open_existing(struct file *file, const char *path);

/* Until this, closing it leaves the file byte for byte as it was. */
void file_mark_verified(struct file *file);

/* A verified file is left whole in one file, whose header says that it has no log. */
void file_close(struct file *file);

/* Whether its path now leads elsewhere, so that nothing written would be found again. */
bool file_has_moved(const struct file *file);

/* Before each transaction. Returns an SQLite result code. */
int file_prepare_commit(struct file *file);

/* After each transaction. If the log has been deleted, moves all that it held into the file. */
int file_finish_commit(struct file *file);

/* A commit whose sync failed is still in the log, and a crash would bring it back. */
void file_discard_failed_commit(struct file *file);

enum {
    FILE_HEADER_SIZE = 100
};

/* Makes a copy's header say that it is whole without a log. */
void file_header_drop_log(uint8_t header[static FILE_HEADER_SIZE]);

/*
 * The log: structured entries when stderr is the journal, plain lines otherwise. Control
 * characters are escaped here, so no caller can let a user's text forge a line.
 */
#pragma once

#include <stdbool.h>

#include "util/macros.h"

enum log_level {
    LOG_LEVEL_ERROR,
    LOG_LEVEL_WARNING,
    LOG_LEVEL_INFO,
    LOG_LEVEL_DEBUG,
};

/* Journal fields beside the message. Either may be NULL. */
struct log_fields {
    const char *event;
    const char *client;
};

/* What the journal is to call the program, and the two fields. */
struct journal_names {
    const char *identifier;
    const char *event_field;
    const char *client_field;
};

bool log_level_parse(const char *name, enum log_level *level);
bool log_is_enabled(enum log_level level);

/* From here entries are written at once, by the thread that logs them. */
void log_open(enum log_level level);

/* From here entries are structured, if stderr is the journal. The names must last. */
void log_use_journal(const struct journal_names *names);

/*
 * From here a thread does the writing, so a stalled reader never blocks a caller. When its queue
 * is full, entries are dropped and counted. Returns 0 or a negative errno.
 */
int log_start_writer(void);

/* Gives the writer a moment to empty its queue. */
void log_close(void);

void log_entry(enum log_level level, struct log_fields fields, const char *format, ...)
    PRINTF_LIKE(3, 4);

#define log_error(...) log_entry(LOG_LEVEL_ERROR, (struct log_fields){ 0 }, __VA_ARGS__)
#define log_warning(...) log_entry(LOG_LEVEL_WARNING, (struct log_fields){ 0 }, __VA_ARGS__)

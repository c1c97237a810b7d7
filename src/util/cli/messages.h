/* The messages of a command-line program, on standard error, with control characters escaped. */
#pragma once

#include <stdarg.h>
#include <stdbool.h>

#include "util/macros.h"

/* The start of every error's line, such as "program: ". The text is not copied. */
void cli_set_error_prefix(const char *prefix);

/* A line that starts with the prefix. */
void cli_error(const char *format, ...) PRINTF_LIKE(1, 2);

/* The same, with a file's path after the prefix. */
void cli_verror_about(const char *path, const char *format, va_list arguments) PRINTF_LIKE(2, 0);

/* A line without the prefix, for a report. */
void cli_note(const char *format, ...) PRINTF_LIKE(1, 2);

/* Reports that memory has run out. Returns false, for the caller to pass on. */
bool cli_out_of_memory(void);

#include "util/cli/messages.h"

#include <stdio.h>

#include "util/text.h"

static const char *error_prefix = "";

void cli_set_error_prefix(const char *prefix)
{
    error_prefix = prefix;
}

PRINTF_LIKE(2, 0) static void print_line(const char *prefix, const char *format, va_list arguments)
{
    char message[2048];
    char escaped[sizeof(message)];

    vsnprintf(message, sizeof(message), format, arguments);
    text_escape(escaped, sizeof(escaped), message, strlen(message));
    fflush(stdout);
    fprintf(stderr, "%s%s\n", prefix, escaped);
}

void cli_error(const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    print_line(error_prefix, format, arguments);
    va_end(arguments);
}

void cli_verror_about(const char *path, const char *format, va_list arguments)
{
    char message[1024];

    vsnprintf(message, sizeof(message), format, arguments);
    cli_error("%s: %s", path, message);
}

void cli_note(const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    print_line("", format, arguments);
    va_end(arguments);
}

bool cli_out_of_memory(void)
{
    cli_error("out of memory");
    return false;
}

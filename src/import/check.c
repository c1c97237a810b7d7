#include "import/check.h"

#include "util/cli/messages.h"

#define AT_LINE " at line "

/* The row that a line comes from: that of the last point or device to start by then. Or NULL. */
static const struct row_origin *find_origin(const struct written_config *config, size_t line)
{
    const struct line_origin *lines = (const void *)config->origins.data;
    size_t low = 0;
    size_t high = config->origins.length / sizeof(*lines);

    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (lines[middle].line <= line)
            low = middle + 1;
        else
            high = middle;
    }
    return low > 0 ? lines[low - 1].origin : NULL;
}

/* A message may end in a second line, as in "it is taken at line 17". */
static const struct row_origin *find_second_origin(const struct written_config *config,
                                                   const char *tail)
{
    char *end;
    size_t line = strtoul(tail + strlen(AT_LINE), &end, 10);

    return *end == '\0' ? find_origin(config, line) : NULL;
}

static void on_error(void *context, size_t line, const char *message)
{
    const char *tail = strstr(message, AT_LINE);
    const struct row_origin *origin = find_origin(context, line);
    const struct row_origin *second = tail ? find_second_origin(context, tail) : NULL;

    if (!origin)
        cli_error("%s", message);
    else if (!second)
        cli_error("%s: row %zu: %s", origin->path, origin->number, message);
    else
        cli_error("%s: row %zu: %.*s at row %zu%s%s", origin->path, origin->number,
                  (int)(tail - message), message, second->number,
                  second->path == origin->path ? "" : " of ",
                  second->path == origin->path ? "" : second->path);
}

bool check_config(struct written_config *config, config_loader *load)
{
    if (load(&config->text, on_error, config))
        return true;
    cli_error("the daemon would refuse the result, so no config");
    return false;
}

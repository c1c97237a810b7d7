/* The command `import`. The importer itself is in src/import. */
#include <errno.h>
#include <stdio.h>
#include <sys/mman.h>

#include "config/load.h"
#include "ctl/commands/commands.h"
#include "import/import.h"
#include "util/cli/messages.h"

/* A problem's text is "PATH:LINE: MESSAGE", or "PATH: MESSAGE". */
static void pass_on_errors(const struct problems *problems, const char *path,
                           config_error_handler *on_error, void *context)
{
    for (size_t i = 0; i < problems->count; i++) {
        char *rest;
        size_t line = strtoul(problems->items[i]->text + strlen(path) + 1, &rest, 10);

        if (problems->items[i]->severity == SEVERITY_ERROR)
            on_error(context, line, rest + strspn(rest, ": "));
    }
    if (problems->out_of_memory)
        cli_out_of_memory();
}

static bool load(const struct buffer *text, config_error_handler *on_error, void *context)
{
    CLEANUP(problems_clear) struct problems problems = { 0 };
    CLEANUP(closep) int file = memfd_create("config", MFD_CLOEXEC);
    struct phrase path = phrase_format("/proc/self/fd/%d", file);

    if (file < 0 || write(file, text->data, text->length) != (ssize_t)text->length) {
        cli_error("cannot check the config: %s", strerror(errno));
        return false;
    }

    CLEANUP(config_freep) struct config *config = config_load(path.text, TEXT_FILE_ANY, &problems);
    pass_on_errors(&problems, path.text, on_error, context);
    return config != NULL;
}

int command_import(const struct invocation *invocation)
{
    enum import_result result =
        import_files(&invocation->import, invocation->arguments, invocation->n_arguments, load);

    if (result == IMPORT_BAD_OPTION)
        return EXIT_USAGE;
    return result == IMPORT_OK ? EXIT_SUCCESS : EXIT_FAILURE;
}

/* The command `import`. The importer itself is in src/import. */
#include "import/import.h"
#include "ctl/commands/commands.h"

int command_import(const struct invocation *invocation)
{
    enum import_result result =
        import_files(&invocation->import, invocation->arguments, invocation->n_arguments);

    if (result == IMPORT_BAD_OPTION)
        return EXIT_USAGE;
    return result == IMPORT_OK ? EXIT_SUCCESS : EXIT_FAILURE;
}

/* `modbusctl import`. The first byte chooses options. Whatever it prints must load. */
#include <stdio.h>

#include "ctl/commands/commands.h"
#include "support.h"

static struct import_arguments choose_options(uint8_t bits)
{
    static const char *const addressings[] = { NULL, "wire", "one-based", "modicon" };

    return (struct import_arguments){ .addressing = addressings[bits & 3],
                                      .table = bits & 4 ? "holding" : NULL,
                                      .skip_bad_rows = bits & 8,
                                      .scale_divides = bits & 16,
                                      .count = bits & 32 ? "2" : NULL };
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size == 0)
        return 0;

    CLEANUP(closep) int input = file_with(data + 1, size - 1);
    CLEANUP(freep) char *printed = NULL;
    struct phrase path = path_of(input);
    size_t length = 0;
    FILE *real = stdout;

    stdout = open_memstream(&printed, &length);
    int status = command_import(&(struct invocation){
        .arguments = &(char *){ path.text }, .n_arguments = 1, .import = choose_options(data[0]) });
    fclose(stdout);
    stdout = real;

    CLEANUP(config_freep)
    struct config *config = status == EXIT_SUCCESS ? config_from(printed, length) : NULL;
    require(status == EXIT_SUCCESS ? config != NULL : length == 0);
    return 0;
}

/*
 * Makes a config from register lists or from SunSpec models. Either reader, in register_list/ or in
 * sunspec/, fills a plan; `naming` and `writer` turn the plan into config text.
 */
#pragma once

#include <stddef.h>

#include "import/arguments.h"
#include "import/check.h"

enum import_result {
    IMPORT_OK,
    IMPORT_BAD_OPTION,
    IMPORT_FAILED,
};

/*
 * Prints the config on standard output, or nothing if the import fails. How the files were read,
 * and what is wrong with them, goes to standard error. The path "-" is standard input.
 */
enum import_result import_files(const struct import_arguments *given, char *const *paths,
                                size_t n_paths, config_loader *load);

/*
 * Reads one register list into the plan. The steps are: cut the file into a sheet, assign the
 * columns, infer what the whole file shows, check the columns, and read each row.
 */
#pragma once

#include "import/options.h"
#include "import/plan.h"
#include "util/text_file.h"

/* Adds a file's good rows to the plan, and reports the rest. Returns false if it can't be read. */
bool register_list_import(struct plan *plan, const char *path, const struct text_file *file,
                          const struct import_options *options);

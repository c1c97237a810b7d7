/*
 * The last check of a config that has keys which the importer passes on without judging them, such
 * as formulas: it is loaded as the daemon would load it.
 */
#pragma once

#include "import/writer.h"

/* Is told of each error. Line 0 is the config as a whole. */
typedef void config_error_handler(void *context, size_t line, const char *message);

/* Returns whether the config is valid. What keeps it from finding out, it reports itself. */
typedef bool config_loader(const struct buffer *config, config_error_handler *on_error,
                           void *context);

/* Reports each error with the row that it comes from. */
bool check_config(struct written_config *config, config_loader *load);

/*
 * The last check of a config that has keys which the importer passes on without judging them, such
 * as formulas: it is loaded as the daemon would load it.
 */
#pragma once

#include "import/plan.h"

/* Is told of each error, in the order of the lines. Line 0 is the config as a whole. */
typedef void config_error_handler(void *context, size_t line, const char *message);

/* Returns whether the config is valid. What keeps it from finding out, it reports itself. */
typedef bool config_loader(const struct buffer *config, config_error_handler *on_error,
                           void *context);

/* Reports each error with the row that it comes from. The config is what `writer` made of the plan.
 */
bool check_config(const struct plan *plan, const struct buffer *config, config_loader *load);

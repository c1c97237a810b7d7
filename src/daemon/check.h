/* What `modbusd --check` prints: the config as it was understood. */
#pragma once

#include "config/config.h"

/* Returns false if memory has run out. */
bool check_print(const struct config *config, const char *path);

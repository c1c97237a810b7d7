/* What `modbusd --check` prints: the config as it was understood. */
#pragma once

#include "config/config.h"

void check_print(const struct config *config, const char *path);

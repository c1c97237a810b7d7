/* The top level's `http`, with its token. The listeners must have been read. */
#pragma once

#include "config/config.h"
#include "config/keys.h"

void read_http(struct config *config, const struct field *http);

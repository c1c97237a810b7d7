/*
 * Loads a config file, whose format is described in modbusd.conf(5). parser/ turns the text into a
 * tree of nodes, and the readers in sections/ turn the tree into settings and a map. A new key
 * starts as a row in the table of keys of its section's reader.
 */
#pragma once

#include "config/config.h"
#include "config/problems.h"
#include "util/text_file.h"

/* Returns NULL if `problems` has gained an error. It may gain warnings either way. */
struct config *config_load(const char *path, enum text_file_kind kind, struct problems *problems);

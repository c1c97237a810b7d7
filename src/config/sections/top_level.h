/* The keys at the top level of a config. A group or list among them has a reader of its own. */
#pragma once

#include "config/config.h"
#include "config/parser/document.h"

/* Reads every section, and finishes the map unless the config has an error. */
void read_top_level(struct config *config, const struct node *root);

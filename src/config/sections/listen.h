/* The top level's `listen`: the list of listeners. A NULL list gives the default listener. */
#pragma once

#include "config/config.h"
#include "config/parser/document.h"

void read_listeners(struct config *config, const struct node *list, struct problems *problems);

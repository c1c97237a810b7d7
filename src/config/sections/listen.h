/* The list of listeners. A NULL list gives the default one. */
#pragma once

#include "config/config.h"
#include "config/parser/document.h"

void read_listeners(struct config *config, const struct node *list);

/* The top level's `access`: the rules. The devices and listeners must have been read. */
#pragma once

#include "config/config.h"
#include "config/parser/document.h"

void read_access(struct config *config, const struct node *list);

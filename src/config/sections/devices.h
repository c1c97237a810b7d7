/* The top level's `devices`: each device's keys, and where it is served. */
#pragma once

#include "config/config.h"
#include "config/parser/document.h"
#include "config/sections/point_formula.h"

void read_devices(struct config *config, const struct node *list,
                  struct formula_nodes *formula_nodes);

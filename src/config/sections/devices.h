/* The top level's `devices`: each device's keys, and which unit ids it answers. */
#pragma once

#include "config/parser/document.h"
#include "map/map.h"

void read_devices(struct map *map, const struct node *list);

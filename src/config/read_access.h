/* The access rules. The devices must have been read. */
#pragma once

#include "config/document.h"
#include "map/map.h"

void read_access(struct map *map, const struct node *list, bool has_tls);

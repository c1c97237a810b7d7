/* The top level's `mqtt`, with its files. */
#pragma once

#include "config/config.h"
#include "config/keys.h"

void read_broker(struct config *config, const struct field *mqtt);

/*
 * What can be wrong between the broker's settings and the points that it feeds, once the map is
 * finished.
 */
void check_feeds(const struct config *config, const struct node *node);

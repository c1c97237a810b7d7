/* The top level's `mqtt`, with its files. */
#pragma once

#include "config/config.h"
#include "config/keys.h"

void read_mqtt(struct config *config, const struct field *mqtt);

/* Tells the fed points which broker their values come from, once the map is finished. */
void set_broker_name(const struct config *config);

/*
 * What can be wrong between the broker's settings and the points that it feeds, once the map is
 * finished.
 */
void check_feeds(const struct config *config, const struct node *node);

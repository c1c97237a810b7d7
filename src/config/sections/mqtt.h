/* The top level's `mqtt`, with its files. */
#pragma once

#include "config/config.h"
#include "config/keys.h"

void read_mqtt(struct config *config, const struct field *mqtt);

/* Tells the fed points which broker their values come from, once the map is finished. */
void set_broker_name(const struct config *config);

/*
 * Reports fed points that have no broker, or that are fed from modbusd's own topics. The map must
 * be finished.
 */
void check_feeds(const struct config *config, const struct node *node);
void check_command_topics(const struct config *config, const struct node *node);

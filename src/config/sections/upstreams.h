/* The list `upstreams`. */
#pragma once

#include "config/config.h"
#include "config/keys.h"

/* Call once the listeners have been read. */
void read_upstreams(struct config *config, const struct node *list);

/* Call once the devices have been read, and without an error. */
void warn_about_upstreams(const struct config *config, const struct node *list);

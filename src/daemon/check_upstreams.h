/* What --check says of upstreams, and of the devices that forward to them or poll them. */
#pragma once

#include "config/config.h"

void check_print_upstream(const struct upstream_settings *settings);

/* Goes on with a device's heading. */
void check_print_remote(const struct remote *remote);

/* The requests of each of a polled device's rounds. Returns false if memory has run out. */
bool check_print_reads(const struct device *device);

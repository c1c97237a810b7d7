/* A device's `forward` and `poll`. */
#pragma once

#include "config/config.h"
#include "config/keys.h"

/* Call once the device has its unit ids. A group with errors still gives it a remote. */
void read_remote(struct device *device, const struct field *forward, const struct field *poll,
                 const struct config *config);

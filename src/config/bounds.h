/*
 * The limits on a config, beyond those in map/bounds.h. Included files count towards all of them.
 * They are stated in modbusd.conf(5).
 */
#pragma once

#include "map/bounds.h"

enum {
    CONFIG_NESTING_MAX = 16,
    CONFIG_GROUP_KEYS_MAX = 64, /* libconfig's time grows with the square of this */
    CONFIG_INCLUDES_MAX = 4096,
    CONFIG_INCLUDE_DEPTH_MAX = 10,
    CONFIG_RULES_MAX = 256,
    CONFIG_SELECTOR_MAX = 4096, /* addresses in all rules together */
    CONFIG_LIST_MAX = 65536,
    CONFIG_POLL_PERIODS_MAX = 32,     /* different ones, in one device */
    CONFIG_POLLED_RATE_MAX = 1000000, /* values a second, in all */
};

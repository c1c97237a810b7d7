/* The limits on a config. They count includes in, and are stated in modbusd.conf(5). */
#pragma once

enum {
    CONFIG_MEBIBYTES_MAX = 256,
    CONFIG_POINTS_MAX = 1000000,
    CONFIG_AGES_MAX = 4000000,    /* elements with a max_age; each costs 40 bytes */
    CONFIG_VALUES_MAX = 12000000, /* libconfig spends about 150 bytes on each */
    CONFIG_NESTING_MAX = 16,
    CONFIG_GROUP_KEYS_MAX = 64, /* libconfig's time grows with the square of this */
    CONFIG_TEXT_MAX = 65536,
    CONFIG_INCLUDES_MAX = 4096,
    CONFIG_INCLUDE_DEPTH_MAX = 10,
    CONFIG_TOP_LIST_MAX = 256,  /* devices, listeners or access rules */
    CONFIG_SELECTOR_MAX = 4096, /* addresses in all rules together */
    CONFIG_LISTENERS_MAX = CONFIG_TOP_LIST_MAX,
    CONFIG_LIST_MAX = 65536,
    CONFIG_NAME_MAX = 128,
};

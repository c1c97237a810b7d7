/*
 * The limits on a map, and on the size of the config that declares it. The config loader enforces
 * them, and the importer keeps within them. They are stated in modbusd.conf(5).
 */
#pragma once

enum {
    CONFIG_MEBIBYTES_MAX = 256,
    DEVICES_MAX = 4096,
    CONFIG_LISTENERS_MAX = 256,
    CONFIG_POINTS_MAX = 1000000,
    CONFIG_AGES_MAX = 4000000,    /* elements with a max_age; each costs 40 bytes */
    CONFIG_VALUES_MAX = 12000000, /* libconfig spends about 150 bytes on each */
    CONFIG_VARIABLES_MAX = 65535, /* in one device */
    CONFIG_TEXT_MAX = 65536,
    CONFIG_NAME_MAX = 128,
};

/* The range of a duration, such as a max_age. */
#define SECONDS_MIN 0.001
enum {
    SECONDS_MAX = 366 * 24 * 60 * 60
};

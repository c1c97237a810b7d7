/* The MQTT topics that are modbusd's own. */
#pragma once

#include "map/map.h"

#define STATUS_TOPIC "%s/status"
#define STATUS_ONLINE "online"
#define STATUS_OFFLINE "offline"

enum topic_kind {
    TOPIC_FOREIGN,
    TOPIC_STATUS, /* PREFIX/status */
    TOPIC_POINT,  /* PREFIX/DEVICE/POINT */
    TOPIC_SET,    /* PREFIX/DEVICE/POINT/set, where POINT may be an element */
};

/* A topic that names no point of this map is foreign. */
enum topic_kind topic_parse(const char *topic, const char *prefix, const struct map *map,
                            struct target *target);

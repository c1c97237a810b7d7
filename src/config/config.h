/* A config, as validated settings and a map. config/load.h makes one from a file. */
#pragma once

#include "api/settings.h"
#include "config/bounds.h"
#include "map/map.h"
#include "net/settings.h"
#include "sources/mqtt/settings.h"
#include "upstream/settings.h"

struct config {
    struct listener_settings listen[CONFIG_LISTENERS_MAX];
    size_t n_listen;
    bool listen_is_default;

    struct upstream_settings *upstreams;
    size_t n_upstreams;

    size_t max_connections;
    usec_t idle_timeout; /* these four are 0 for never */
    usec_t frame_timeout;
    usec_t keepalive;
    usec_t busy_poll;

    struct mqtt_settings *broker; /* these two are NULL if there is none */
    struct http_settings *http_settings;
    struct map *map;
};

void config_free(struct config *config);
DEFINE_CLEANUP(struct config, config_free)

/* Empties the list of listeners. Their TLS contexts are for whoever made them to free. */
void config_drop_listeners(struct config *config);

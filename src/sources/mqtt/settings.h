/* The MQTT broker, as the config describes it. */
#pragma once

#include <limits.h>
#include <stdbool.h>

enum {
    BROKER_TEXT_MAX = 255,
    BROKER_PASSWORD_MAX = 4095,
};

/* Plain data with its unused bytes zero, so it can be copied for a thread, and compared whole. */
struct mqtt_settings {
    char host[BROKER_TEXT_MAX + 1];
    char prefix[BROKER_TEXT_MAX + 1];
    char client_id[BROKER_TEXT_MAX + 1]; /* from here on, a text is empty if it is not given */
    char username[BROKER_TEXT_MAX + 1];
    char password[BROKER_PASSWORD_MAX + 1];
    char ca[PATH_MAX];
    int port;
    int keepalive;
    int accept_set;
    int confirm_set;
};

struct map;

/* Whether modbusd itself publishes or takes commands on this topic, given that map. */
bool mqtt_settings_own_topic(const struct mqtt_settings *settings, const struct map *map,
                             const char *topic);

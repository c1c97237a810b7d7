/* The MQTT broker: how the config describes it, and how the link to it stands. */
#pragma once

#include <limits.h>
#include <stdbool.h>

#include "util/clock.h"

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
};

enum broker_state {
    BROKER_OFF,
    BROKER_CONNECTING, /* for the first time, or until it has subscribed */
    BROKER_CONNECTED,
    BROKER_DISCONNECTED, /* and trying again */
};

struct broker_status {
    enum broker_state state;
    usec_t since;
    struct phrase address;
    const char *version; /* of MQTT, "5" or "3.1.1", while it is connected; else NULL */
    struct phrase error; /* why it is disconnected */
    struct phrase last_rejection;
    uint64_t n_connects;
    uint64_t n_received;
    uint64_t n_rejected; /* values, of which a message may have several */
    uint64_t n_published;
    uint64_t n_skipped; /* writes that a later one overtook while the broker was slow */
};

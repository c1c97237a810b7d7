/* One upstream link, as the config gives it. */
#pragma once

#include "map/bounds.h"
#include "net/settings.h"

enum {
    UPSTREAMS_MAX = 1024,
    UPSTREAM_HOST_MAX = 253,
};

struct upstream_settings {
    char name[CONFIG_NAME_MAX + 1];
    enum transport transport; /* TCP, RTU over TCP, or RTU */
    char host[UPSTREAM_HOST_MAX + 1];
    uint16_t port;
    struct serial_settings serial; /* its `echo` holds for RTU over TCP too */
    bool checks_transaction;

    /* These three can change while the link is up. */
    usec_t timeout; /* besides the time on a serial line's wire */
    usec_t pause;
    usec_t connect_delay;
};

/* "HOST:PORT", or a serial port's path. */
struct phrase upstream_format_address(const struct upstream_settings *settings);

/* Whether a link that was made for the one can go on with the other. */
bool upstreams_share_link(const struct upstream_settings *a, const struct upstream_settings *b);

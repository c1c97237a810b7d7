/* The device on an upstream link that one of ours forwards to, or polls. */
#pragma once

#include "map/bounds.h"
#include "protocol/failure.h"
#include "protocol/frame.h"
#include "util/usec.h"

enum {
    UNIT_OF_REQUEST = -1,
    POLL_PERIODS_UNTIL_STALE = 3,
};

#define POLL_SECONDS_MIN 0.01

struct remote {
    bool is_polled; /* or else requests are forwarded */
    int unit;       /* or UNIT_OF_REQUEST */

    /* Of its upstream. */
    size_t upstream; /* the index in the config */
    char upstream_name[CONFIG_NAME_MAX + 1];
    struct phrase address; /* "HOST:PORT", or a serial port's path */
    bool is_rtu;
    usec_t timeout;

    usec_t cache; /* forwarded: for how long a read's reply may be reused */

    usec_t period; /* the rest are for polling */
    uint32_t max_read;
    uint32_t max_gap;
    struct failure last_failure; /* none, once a poll has gone through again */
};

static inline usec_t remote_default_max_age(const struct remote *remote, usec_t period)
{
    return POLL_PERIODS_UNTIL_STALE * period + remote->timeout;
}

/* Whether a write to that unit on its link reaches a polled remote. */
static inline bool remote_gets(const struct remote *remote, uint8_t unit)
{
    return unit == remote->unit || (remote->is_rtu && unit == UNIT_BROADCAST);
}

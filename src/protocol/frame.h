/* A request with what its transport put around it. */
#pragma once

#include "protocol/modbus.h"

enum {
    UNIT_BROADCAST = 0, /* on a serial line */
    LAST_SERIAL_UNIT = 247,
};

/* Points into the bytes that it was found in. */
struct frame {
    const uint8_t *bytes;
    size_t size;
    const uint8_t *pdu;
    size_t pdu_size;
    uint8_t unit;
    bool is_broadcast; /* `unit` is then one of those that it reaches */
    bool has_begun;    /* the broadcast has reached another device, so it must reach the rest */

    uint16_t transaction; /* these three in an MBAP header */
    uint16_t protocol;
    uint16_t length;
};

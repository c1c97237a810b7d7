/* Who made a write, and when. */
#pragma once

#include "util/endpoint.h"
#include "util/usec.h"

/* These numbers are in the hand-over format. */
enum origin_kind {
    ORIGIN_NONE, /* the value is still the config's */
    ORIGIN_MODBUS,
    ORIGIN_LOCAL,
    ORIGIN_FALLBACK,
    ORIGIN_RESET,    /* back to the config's value, as if never written */
    ORIGIN_RESTORED, /* from the disk; the time is when it was read */
    ORIGIN_MQTT,     /* by the point's own topic */
    ORIGIN_GENERATOR,
    ORIGIN_COMMAND, /* by MQTT too, on a topic that ends in /set */
    ORIGIN_FORMULA,
    ORIGIN_INTEGRAL,
    ORIGIN_VALID_AGAIN, /* its valid_while holds again, so the last written value is back */
    ORIGIN_POLL,
};

struct origin {
    usec_t time;            /* when it arrived, however long it then waited */
    struct endpoint client; /* these two for ORIGIN_MODBUS */
    uint8_t function;
    enum origin_kind kind;
};

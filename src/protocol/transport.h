/* The ways in which Modbus frames travel. */
#pragma once

#include <stdbool.h>

/* These numbers are in the hand-over format. */
enum transport {
    TRANSPORT_TCP,
    TRANSPORT_TLS,
    TRANSPORT_RTU_OVER_TCP,
    TRANSPORT_UDP,
    TRANSPORT_RTU,
};

/* As the config has them, and ended by NULL. */
extern const char *const transport_names[];

/* It has a serial port, and no socket or address. */
static inline bool transport_is_serial(enum transport transport)
{
    return transport == TRANSPORT_RTU;
}

/* Its frames are RTU's. The others have an MBAP header. */
static inline bool transport_is_rtu(enum transport transport)
{
    return transport == TRANSPORT_RTU || transport == TRANSPORT_RTU_OVER_TCP;
}

/* " (TLS)" and the like, to follow an address; nothing for plain TCP. */
const char *transport_label(enum transport transport);

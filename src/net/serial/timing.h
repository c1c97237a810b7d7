/* The times that follow from a serial line's settings. */
#pragma once

#include "net/settings.h"

struct serial_timing {
    usec_t character_time;
    usec_t gap;           /* the silence between two frames */
    usec_t adapter_delay; /* for which an adapter may hold back the rest of a frame */
    usec_t frame_timeout; /* after which an unfinished frame is given up */
};

struct serial_timing serial_timing_of(const struct serial_settings *settings);

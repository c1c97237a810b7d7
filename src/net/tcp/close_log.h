/* Logs why Modbus connections are closed, and counts them by that reason for the metrics. */
#pragma once

#include "util/log_limiter.h"

enum close_reason {
    CLOSE_DISCONNECTED,
    CLOSE_CONNECTION_LOST,
    CLOSE_IDLE_TIMEOUT,
    CLOSE_FRAME_TIMEOUT,
    CLOSE_FRAME_CUT,
    CLOSE_BAD_LENGTH,
    CLOSE_EVICTED,
    CLOSE_NO_RESOURCES,
    CLOSE_DENIED,
    CLOSE_HANDSHAKE,
    CLOSE_REASON_COUNT,
};

struct close_log {
    struct log_limiter *limiter;
    uint64_t counts[CLOSE_REASON_COUNT];
};

/* The close is counted even if its line is left out. */
void close_log_add(struct close_log *log, enum close_reason reason, const struct endpoint *client,
                   const char *format, ...) PRINTF_LIKE(4, 5);

/* The name of the reason's event in the log, such as "idle-timeout". */
const char *close_reason_name(enum close_reason reason);

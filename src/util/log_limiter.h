/*
 * What clients make the daemon log. Each kind has a quota of its own, so no client can flood the
 * journal, nor hide one kind of trouble behind another. What is left out is counted.
 */
#pragma once

#include <event2/event.h>

#include "util/endpoint.h"

enum incident {
    INCIDENT_CONNECTED,
    INCIDENT_DISCONNECTED,
    INCIDENT_CONNECTION_LOST,
    INCIDENT_IDLE_TIMEOUT,
    INCIDENT_FRAME_TIMEOUT,
    INCIDENT_FRAME_CUT,
    INCIDENT_BAD_LENGTH,
    INCIDENT_BAD_CRC,
    INCIDENT_ABANDONED,
    INCIDENT_NOT_MODBUS,
    INCIDENT_EVICTED,
    INCIDENT_NO_RESOURCES,
    INCIDENT_DENIED,
    INCIDENT_HANDSHAKE,
    INCIDENT_REFUSED,
    INCIDENT_REFUSED_AGAIN,
    INCIDENT_WRITE,
    INCIDENT_REWRITE,
    INCIDENT_STALE,
    INCIDENT_MQTT_REJECTED,
    INCIDENT_KIND_COUNT,
};

struct log_limiter;

struct log_limiter *log_limiter_new(struct event_base *base);
void log_limiter_free(struct log_limiter *limiter);
DEFINE_CLEANUP(struct log_limiter, log_limiter_free)

/* Counts an incident that won't be logged, so that a caller needn't put it into words. */
bool log_limiter_skip(struct log_limiter *limiter, enum incident kind);

/* `client` may be NULL. */
void log_limiter_log(struct log_limiter *limiter, enum incident kind, const struct endpoint *client,
                     const char *format, ...) PRINTF_LIKE(4, 5);

/* The same for the end of a Modbus connection, which is counted whether or not it is logged. */
void incidents_close(struct log_limiter *limiter, enum incident kind, const struct endpoint *client,
                     const char *format, ...) PRINTF_LIKE(4, 5);
uint64_t incidents_count_closes(const struct log_limiter *limiter, enum incident kind);

const char *incident_name(enum incident kind);

#include "util/log_limiter.h"

#include <stdarg.h>
#include <stdio.h>

#include "util/clock.h"
#include "util/log.h"

enum {
    PERIOD_SECONDS = 5
};

static const struct {
    const char *name;
    enum log_level level;
    size_t quota; /* lines per period */
} kinds[INCIDENT_KIND_COUNT] = {
    [INCIDENT_CONNECTED] = { "connected", LOG_LEVEL_DEBUG, 10 },
    [INCIDENT_DISCONNECTED] = { "disconnected", LOG_LEVEL_DEBUG, 10 },
    [INCIDENT_CONNECTION_LOST] = { "connection-lost", LOG_LEVEL_INFO, 10 },
    [INCIDENT_IDLE_TIMEOUT] = { "idle-timeout", LOG_LEVEL_INFO, 10 },
    [INCIDENT_FRAME_TIMEOUT] = { "frame-timeout", LOG_LEVEL_WARNING, 10 },
    [INCIDENT_FRAME_CUT] = { "frame-cut", LOG_LEVEL_WARNING, 10 },
    [INCIDENT_BAD_LENGTH] = { "bad-length", LOG_LEVEL_WARNING, 10 },
    [INCIDENT_BAD_CRC] = { "bad-crc", LOG_LEVEL_WARNING, 5 },
    [INCIDENT_ABANDONED] = { "abandoned", LOG_LEVEL_WARNING, 10 },
    [INCIDENT_NOT_MODBUS] = { "not-modbus", LOG_LEVEL_WARNING, 10 },
    [INCIDENT_EVICTED] = { "evicted", LOG_LEVEL_WARNING, 10 },
    [INCIDENT_NO_RESOURCES] = { "no-resources", LOG_LEVEL_ERROR, 10 },
    [INCIDENT_DENIED] = { "denied", LOG_LEVEL_WARNING, 10 },
    [INCIDENT_HANDSHAKE] = { "handshake", LOG_LEVEL_WARNING, 10 },
    [INCIDENT_REFUSED] = { "refused", LOG_LEVEL_WARNING, 20 },
    [INCIDENT_REFUSED_AGAIN] = { "refused-again", LOG_LEVEL_DEBUG, 10 },
    [INCIDENT_WRITE] = { "write", LOG_LEVEL_INFO, 50 },
    [INCIDENT_REWRITE] = { "rewrite", LOG_LEVEL_INFO, 10 },
    [INCIDENT_STALE] = { "stale", LOG_LEVEL_WARNING, 10 },
    [INCIDENT_MQTT_REJECTED] = { "mqtt-rejected", LOG_LEVEL_WARNING, 5 },
};

struct log_limiter {
    struct event *period_end; /* pending only after an incident, so an idle daemon sleeps */
    size_t counts[INCIDENT_KIND_COUNT];
    uint64_t closes[INCIDENT_KIND_COUNT];
};

static void end_period(struct log_limiter *limiter)
{
    for (int kind = 0; kind < INCIDENT_KIND_COUNT; kind++) {
        size_t count = limiter->counts[kind];
        if (count > kinds[kind].quota)
            log_entry(kinds[kind].level, (struct log_fields){ .event = kinds[kind].name },
                      "left out %zu more \"%s\" line%s", count - kinds[kind].quota,
                      kinds[kind].name, plural(count - kinds[kind].quota));
        limiter->counts[kind] = 0;
    }
}

static void on_period_end(evutil_socket_t fd, short events, void *limiter)
{
    end_period(limiter);
}

struct log_limiter *log_limiter_new(struct event_base *base)
{
    CLEANUP(freep) struct log_limiter *limiter = calloc(1, sizeof(*limiter));

    if (!limiter)
        return NULL;
    limiter->period_end = evtimer_new(base, on_period_end, limiter);
    return limiter->period_end ? TAKE(limiter) : NULL;
}

void log_limiter_free(struct log_limiter *limiter)
{
    end_period(limiter);
    event_free(limiter->period_end);
    free(limiter);
}

bool log_limiter_skip(struct log_limiter *limiter, enum incident kind)
{
    if (!log_is_enabled(kinds[kind].level))
        return true;
    if (limiter->counts[kind] < kinds[kind].quota)
        return false;
    limiter->counts[kind]++;
    return true;
}

PRINTF_LIKE(4, 0)
static void log_within_quota(struct log_limiter *limiter, enum incident kind,
                             const struct endpoint *client, const char *format, va_list arguments)
{
    char message[1536];

    if (log_limiter_skip(limiter, kind))
        return;
    limiter->counts[kind]++;
    if (!evtimer_pending(limiter->period_end, NULL))
        evtimer_add(limiter->period_end, &(struct timeval){ .tv_sec = PERIOD_SECONDS });

    vsnprintf(message, sizeof(message), format, arguments);

    struct phrase address = client ? endpoint_format(client) : (struct phrase){ "" };
    log_entry(kinds[kind].level, (struct log_fields){ kinds[kind].name, address.text }, "%s%s%s",
              address.text, client ? ": " : "", message);
}

void log_limiter_log(struct log_limiter *limiter, enum incident kind, const struct endpoint *client,
                     const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    log_within_quota(limiter, kind, client, format, arguments);
    va_end(arguments);
}

void incidents_close(struct log_limiter *limiter, enum incident kind, const struct endpoint *client,
                     const char *format, ...)
{
    va_list arguments;

    limiter->closes[kind]++;
    va_start(arguments, format);
    log_within_quota(limiter, kind, client, format, arguments);
    va_end(arguments);
}

uint64_t incidents_count_closes(const struct log_limiter *limiter, enum incident kind)
{
    return limiter->closes[kind];
}

const char *incident_name(enum incident kind)
{
    return kinds[kind].name;
}

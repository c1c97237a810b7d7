#include "net/incidents.h"

#include <stdarg.h>
#include <stdio.h>

#include "util/clock.h"
#include "util/log.h"

enum {
    LINES_PER_PERIOD = 10,
    PERIOD_SECONDS = 5,
};

static const struct {
    const char *name;
    enum log_level level;
} kinds[INCIDENT_KIND_COUNT] = {
    [INCIDENT_CONNECTED] = { "connected", LOG_LEVEL_DEBUG },
    [INCIDENT_DISCONNECTED] = { "disconnected", LOG_LEVEL_DEBUG },
    [INCIDENT_CONNECTION_LOST] = { "connection-lost", LOG_LEVEL_INFO },
    [INCIDENT_IDLE_TIMEOUT] = { "idle-timeout", LOG_LEVEL_INFO },
    [INCIDENT_FRAME_TIMEOUT] = { "frame-timeout", LOG_LEVEL_WARNING },
    [INCIDENT_FRAME_CUT] = { "frame-cut", LOG_LEVEL_WARNING },
    [INCIDENT_BAD_LENGTH] = { "bad-length", LOG_LEVEL_WARNING },
    [INCIDENT_NOT_MODBUS] = { "not-modbus", LOG_LEVEL_WARNING },
    [INCIDENT_EVICTED] = { "evicted", LOG_LEVEL_WARNING },
    [INCIDENT_NO_RESOURCES] = { "no-resources", LOG_LEVEL_ERROR },
};

struct incidents {
    struct event *period_end; /* pending only after an incident, so an idle daemon sleeps */
    size_t counts[INCIDENT_KIND_COUNT];
};

static void end_period(struct incidents *incidents)
{
    for (int kind = 0; kind < INCIDENT_KIND_COUNT; kind++) {
        size_t count = incidents->counts[kind];
        if (count > LINES_PER_PERIOD)
            log_entry(kinds[kind].level, (struct log_fields){ .event = kinds[kind].name },
                      "left out %zu more \"%s\" line%s", count - LINES_PER_PERIOD, kinds[kind].name,
                      plural(count - LINES_PER_PERIOD));
        incidents->counts[kind] = 0;
    }
}

static void on_period_end(evutil_socket_t fd, short events, void *incidents)
{
    end_period(incidents);
}

struct incidents *incidents_new(struct event_base *base)
{
    CLEANUP(freep) struct incidents *incidents = calloc(1, sizeof(*incidents));

    if (!incidents)
        return NULL;
    incidents->period_end = evtimer_new(base, on_period_end, incidents);
    return incidents->period_end ? TAKE(incidents) : NULL;
}

void incidents_free(struct incidents *incidents)
{
    end_period(incidents);
    event_free(incidents->period_end);
    free(incidents);
}

static bool within_quota(struct incidents *incidents, enum incident kind)
{
    if (!evtimer_pending(incidents->period_end, NULL))
        evtimer_add(incidents->period_end, &(struct timeval){ .tv_sec = PERIOD_SECONDS });
    return ++incidents->counts[kind] <= LINES_PER_PERIOD;
}

void incidents_log(struct incidents *incidents, enum incident kind, const struct endpoint *client,
                   const char *format, ...)
{
    char message[1024];
    va_list arguments;

    if (!log_is_enabled(kinds[kind].level) || !within_quota(incidents, kind))
        return;

    va_start(arguments, format);
    vsnprintf(message, sizeof(message), format, arguments);
    va_end(arguments);

    struct phrase address = client ? endpoint_format(client) : (struct phrase){ "" };
    log_entry(kinds[kind].level, (struct log_fields){ kinds[kind].name, address.text }, "%s%s%s",
              address.text, client ? ": " : "", message);
}

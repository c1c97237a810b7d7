#include "net/tcp/close_log.h"

#include "net/log_events.h"

static const struct log_event *const events[CLOSE_REASON_COUNT] = {
    [CLOSE_DISCONNECTED] = &log_event_disconnected,
    [CLOSE_CONNECTION_LOST] = &log_event_connection_lost,
    [CLOSE_IDLE_TIMEOUT] = &log_event_idle_timeout,
    [CLOSE_FRAME_TIMEOUT] = &log_event_frame_timeout,
    [CLOSE_FRAME_CUT] = &log_event_frame_cut,
    [CLOSE_BAD_LENGTH] = &log_event_bad_length,
    [CLOSE_EVICTED] = &log_event_evicted,
    [CLOSE_NO_RESOURCES] = &log_event_no_resources,
    [CLOSE_DENIED] = &log_event_denied,
    [CLOSE_HANDSHAKE] = &log_event_handshake,
};

void close_log_add(struct close_log *log, enum close_reason reason, const struct endpoint *client,
                   const char *format, ...)
{
    va_list arguments;

    log->counts[reason]++;
    va_start(arguments, format);
    log_limiter_vlog(log->limiter, events[reason], client, format, arguments);
    va_end(arguments);
}

const char *close_reason_name(enum close_reason reason)
{
    return events[reason]->name;
}

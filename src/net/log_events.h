/* The events that the transports log, each within a quota. */
#pragma once

#include "util/log_limiter.h"

extern const struct log_event log_event_connected;
extern const struct log_event log_event_disconnected;
extern const struct log_event log_event_connection_lost;
extern const struct log_event log_event_idle_timeout;
extern const struct log_event log_event_frame_timeout;
extern const struct log_event log_event_frame_cut;
extern const struct log_event log_event_bad_length;
extern const struct log_event log_event_bad_crc;
extern const struct log_event log_event_not_modbus;
extern const struct log_event log_event_evicted;
extern const struct log_event log_event_no_resources;
extern const struct log_event log_event_denied;
extern const struct log_event log_event_handshake;
extern const struct log_event log_event_reply_dropped;

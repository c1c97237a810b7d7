#include "net/log_events.h"

const struct log_event log_event_connected = { "connected", LOG_LEVEL_DEBUG, .quota = 10 };
const struct log_event log_event_disconnected = { "disconnected", LOG_LEVEL_DEBUG, .quota = 10 };
const struct log_event log_event_connection_lost = { "connection-lost", LOG_LEVEL_INFO,
                                                     .quota = 10 };
const struct log_event log_event_idle_timeout = { "idle-timeout", LOG_LEVEL_INFO, .quota = 10 };
const struct log_event log_event_frame_timeout = { "frame-timeout", LOG_LEVEL_WARNING,
                                                   .quota = 10 };
const struct log_event log_event_frame_cut = { "frame-cut", LOG_LEVEL_WARNING, .quota = 10 };
const struct log_event log_event_bad_length = { "bad-length", LOG_LEVEL_WARNING, .quota = 10 };
const struct log_event log_event_bad_crc = { "bad-crc", LOG_LEVEL_WARNING, .quota = 5 };
const struct log_event log_event_not_modbus = { "not-modbus", LOG_LEVEL_WARNING, .quota = 10 };
const struct log_event log_event_evicted = { "evicted", LOG_LEVEL_WARNING, .quota = 10 };
const struct log_event log_event_no_resources = { "no-resources", LOG_LEVEL_ERROR, .quota = 10 };
const struct log_event log_event_denied = { "denied", LOG_LEVEL_WARNING, .quota = 10 };
const struct log_event log_event_handshake = { "handshake", LOG_LEVEL_WARNING, .quota = 10 };

#include "net/log_events.h"

const struct log_event log_event_connected = { .name = "connected",
                                               .level = LOG_LEVEL_DEBUG,
                                               .quota = 10 };
const struct log_event log_event_disconnected = { .name = "disconnected",
                                                  .level = LOG_LEVEL_DEBUG,
                                                  .quota = 10 };
const struct log_event log_event_connection_lost = { .name = "connection-lost",
                                                     .level = LOG_LEVEL_INFO,
                                                     .quota = 10 };
const struct log_event log_event_idle_timeout = { .name = "idle-timeout",
                                                  .level = LOG_LEVEL_INFO,
                                                  .quota = 10 };
const struct log_event log_event_frame_timeout = { .name = "frame-timeout",
                                                   .level = LOG_LEVEL_WARNING,
                                                   .quota = 10 };
const struct log_event log_event_frame_cut = { .name = "frame-cut",
                                               .level = LOG_LEVEL_WARNING,
                                               .quota = 10 };
const struct log_event log_event_bad_length = { .name = "bad-length",
                                                .level = LOG_LEVEL_WARNING,
                                                .quota = 10 };
const struct log_event log_event_bad_crc = { .name = "bad-crc",
                                             .level = LOG_LEVEL_WARNING,
                                             .quota = 5 };
const struct log_event log_event_not_modbus = { .name = "not-modbus",
                                                .level = LOG_LEVEL_WARNING,
                                                .quota = 10 };
const struct log_event log_event_evicted = { .name = "evicted",
                                             .level = LOG_LEVEL_WARNING,
                                             .quota = 10 };
const struct log_event log_event_no_resources = { .name = "no-resources",
                                                  .level = LOG_LEVEL_ERROR,
                                                  .quota = 10 };
const struct log_event log_event_denied = { .name = "denied",
                                            .level = LOG_LEVEL_WARNING,
                                            .quota = 10 };
const struct log_event log_event_handshake = { .name = "handshake",
                                               .level = LOG_LEVEL_WARNING,
                                               .quota = 10 };

const struct log_event log_event_reply_dropped = { .name = "reply-dropped",
                                                   .level = LOG_LEVEL_WARNING,
                                                   .quota = 10 };

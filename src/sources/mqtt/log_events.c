#include "sources/mqtt/log_events.h"

const struct log_event log_event_mqtt_rejected = { .name = "mqtt-rejected",
                                                   .level = LOG_LEVEL_WARNING,
                                                   .quota = 5 };
const struct log_event log_event_mqtt_lost = { .name = "mqtt-lost",
                                               .level = LOG_LEVEL_WARNING,
                                               .quota = 10 };

#include "sources/mqtt/log_events.h"

const struct log_event log_event_mqtt_rejected = { "mqtt-rejected", LOG_LEVEL_WARNING, .quota = 5 };

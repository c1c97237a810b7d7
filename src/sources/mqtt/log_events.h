/* The events that MQTT messages can make the daemon log, each within a quota. */
#pragma once

#include "util/log_limiter.h"

extern const struct log_event log_event_mqtt_rejected;
extern const struct log_event log_event_mqtt_lost;

/* The bridge to an MQTT broker, which may come and go. docs/mqtt.md describes what it does. */
#pragma once

#include "map/migration.h"
#include "map/write/commit_queue.h"
#include "sources/mqtt/settings.h"
#include "sources/mqtt/status.h"
#include "util/log_limiter.h"

struct mqtt;

/* It keeps `status` up to date. */
struct mqtt *mqtt_new(struct event_base *base, struct commit_queue *commit_queue,
                      struct log_limiter *log_limiter, struct broker_status *status);
void mqtt_free(struct mqtt *mqtt);
DEFINE_CLEANUP(struct mqtt, mqtt_free)

/* Moves to this map. The connection stays if the broker is the same; a NULL broker closes it. */
void mqtt_follow(struct mqtt *mqtt, struct map *map, const struct migration *migration,
                 const struct mqtt_settings *broker);

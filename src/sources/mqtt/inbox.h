/* MQTT messages on their way into the map. */
#pragma once

#include "map/write/commit_queue.h"
#include "sources/mqtt/remote_writes.h"
#include "sources/mqtt/replay.h"
#include "sources/mqtt/settings.h"
#include "sources/mqtt/status.h"
#include "util/log_limiter.h"

struct message {
    const char *topic;
    const char *payload; /* followed by a NUL */
    size_t length;
    bool retained;
    usec_t arrived;
    bool was_checked; /* its problems have been reported */
};

/* Fill in the first five; the rest starts as zero. */
struct inbox {
    struct map *map;
    const struct mqtt_settings *broker;
    struct commit_queue *commit_queue;
    struct log_limiter *log_limiter;
    struct broker_status *status;

    struct replay replay;
    LIST_HEAD(, held_message) held; /* messages that wait for the disk */
    size_t held_size;
    struct remote_writes remote_writes;
    usec_t commands_resume; /* a command that arrives before this may build on a lost one */
};

/* Returns false if the topic is none that the config asks for. */
bool inbox_receive(struct inbox *inbox, const struct message *message);

/* Counts and logs a rejected message or value. `point` may be NULL. */
void inbox_reject(struct inbox *inbox, const char *topic, const char *point, const char *reason);

void inbox_clear(struct inbox *inbox);

/* For a build without libmosquitto, whose config can't name a broker. */
#include "sources/mqtt/mqtt.h"

struct mqtt {
    char unused;
};

struct mqtt *mqtt_new(struct event_base *base, struct commit_queue *commit_queue,
                      struct log_limiter *log_limiter, struct broker_status *status)
{
    return calloc(1, sizeof(struct mqtt));
}

void mqtt_free(struct mqtt *mqtt)
{
    free(mqtt);
}

void mqtt_follow(struct mqtt *mqtt, struct map *map, const struct migration *migration,
                 const struct mqtt_settings *broker)
{
}

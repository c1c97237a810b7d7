#include "sources/mqtt/settings.h"

#include "sources/mqtt/topic.h"

bool mqtt_settings_own_topic(const struct mqtt_settings *settings, const struct map *map,
                             const char *topic)
{
    struct target unused;

    return topic_parse(topic, settings->prefix, map, &unused) != TOPIC_FOREIGN;
}

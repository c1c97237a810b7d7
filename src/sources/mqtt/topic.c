#include "sources/mqtt/topic.h"

#include "map/lookup.h"

enum topic_kind topic_parse(const char *topic, const char *prefix, const struct map *map,
                            struct target *target)
{
    size_t length = strlen(prefix);
    struct phrase unused;

    if (strncmp(topic, prefix, length) != 0 || topic[length] != '/')
        return TOPIC_FOREIGN;

    const char *device = topic + length + 1;
    const char *point = strchr(device, '/');
    if (!point)
        return strcmp(device, "status") == 0 ? TOPIC_STATUS : TOPIC_FOREIGN;

    const char *rest = strchrnul(point + 1, '/');
    struct phrase name = phrase_format("%.*s.%.*s", (int)(point - device), device,
                                       (int)(rest - point - 1), point + 1);
    if (target_parse(target, map, name.text, false, &unused) != LOOKUP_FOUND ||
        target->kind == TARGET_CELL)
        return TOPIC_FOREIGN;
    return *rest == '\0' ? TOPIC_POINT : strcmp(rest, "/set") == 0 ? TOPIC_SET : TOPIC_FOREIGN;
}

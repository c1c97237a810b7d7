#include "sources/mqtt/missing_values.h"

#include "sources/mqtt/log_events.h"

static void on_stale(struct map_observer *observer, struct target target, usec_t now)
{
    struct missing_values *missing = CONTAINER_OF(observer, struct missing_values, observer);
    const struct point *point = target.point;

    if (!point_is_fed(point) || !point->source->pointer || point->max_age == 0 ||
        target.index > 0 || point_state(point)->ages[0].fresh ||
        log_limiter_skip(missing->log_limiter, &log_event_mqtt_rejected))
        return;

    const char *topic = point->source->topic;
    if (missing->arrivals[sources_find(&missing->map->sources, topic).start] >
        point_state(point)->ages[0].written)
        log_limiter_log(
            missing->log_limiter, &log_event_mqtt_rejected, NULL,
            "MQTT topic %s, for %s: found no value at %s in the messages of the last %g s",
            text_excerpt(topic, strlen(topic)).text, point_format_name(point).text,
            point->source->pointer, usec_to_seconds(point->max_age));
}

void missing_values_follow(struct missing_values *missing, struct map *map)
{
    missing_values_clear(missing);
    if (map->sources.n_fed > 0)
        missing->arrivals = calloc(map->sources.n_fed, sizeof(*missing->arrivals));
    if (!missing->arrivals)
        return;
    missing->map = map;
    missing->observer = (struct map_observer){ .on_stale = on_stale };
    LIST_INSERT_HEAD(&map->observers, &missing->observer, link);
}

void missing_values_clear(struct missing_values *missing)
{
    if (TAKE(missing->map))
        LIST_REMOVE(&missing->observer, link);
    freep(&missing->arrivals);
}

void missing_values_note_message(struct missing_values *missing, const char *topic, usec_t arrival)
{
    if (!missing->map)
        return;

    struct range fed = sources_find(&missing->map->sources, topic);
    if (fed.count > 0)
        missing->arrivals[fed.start] = arrival;
}

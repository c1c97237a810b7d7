#include "sources/mqtt/missing_values.h"

#include "sources/mqtt/log_events.h"

static void on_change(struct map_observer *observer, const struct change *change)
{
}

static void on_stale(struct map_observer *observer, struct target target, usec_t now)
{
    struct absences *absences = CONTAINER_OF(observer, struct absences, observer);
    const struct point *point = target.point;

    if (!point_is_fed(point) || !point->source->pointer || target.index > 0 ||
        log_limiter_skip(absences->log_limiter, &log_event_mqtt_rejected))
        return;

    const char *topic = point->source->topic;
    if (absences->arrivals[sources_find(&absences->map->sources, topic).start] >
        point->ages[0].written)
        log_limiter_log(
            absences->log_limiter, &log_event_mqtt_rejected, NULL,
            "MQTT topic %s, for %s: found no value at %s in the messages of the last %g s",
            text_excerpt(topic, strlen(topic)).text, point_format_name(point).text,
            point->source->pointer, usec_to_seconds(point->max_age));
}

void absences_follow(struct absences *absences, struct map *map)
{
    absences_clear(absences);
    if (map->sources.n_fed > 0)
        absences->arrivals = calloc(map->sources.n_fed, sizeof(*absences->arrivals));
    if (!absences->arrivals)
        return;
    absences->map = map;
    absences->observer = (struct map_observer){ .on_change = on_change, .on_stale = on_stale };
    LIST_INSERT_HEAD(&map->observers, &absences->observer, link);
}

void absences_clear(struct absences *absences)
{
    if (TAKE(absences->map))
        LIST_REMOVE(&absences->observer, link);
    freep(&absences->arrivals);
}

void absences_note_message(struct absences *absences, const char *topic, usec_t arrival)
{
    if (!absences->map)
        return;

    struct range fed = sources_find(&absences->map->sources, topic);
    if (fed.count > 0)
        absences->arrivals[fed.start] = arrival;
}

#include "map/map.h"

#include <errno.h>

struct map *map_new(void)
{
    return calloc(1, sizeof(struct map));
}

struct map *map_ref(struct map *map)
{
    map->n_refs++;
    return map;
}

void map_unref(struct map *map)
{
    if (--map->n_refs == 0 && map->is_free_pending)
        map_free(map);
}

void map_free(struct map *map)
{
    map->is_free_pending = true;
    if (map->n_refs > 0)
        return;
    for (size_t i = 0; i < map->n_devices; i++)
        device_free(map->devices[i]);
    free(map->states);
    free(map->names.points);
    free(map->sources.fed);
    ages_clear(&map->ages);
    access_clear(&map->access);
    free(map);
}

struct point *map_next_point(const struct map *map, struct map_cursor *cursor)
{
    for (; cursor->device < map->n_devices; cursor->device++, cursor->table = 0) {
        for (; cursor->table < TABLE_KIND_COUNT; cursor->table++, cursor->point = 0) {
            const struct table *table = &map->devices[cursor->device]->tables[cursor->table];
            if (cursor->point < table->n_points)
                return &table->points[cursor->point++];
        }
    }
    return NULL;
}

size_t map_count_points(const struct map *map)
{
    size_t count = 0;

    for (size_t i = 0; i < map->n_devices; i++)
        count += device_count_points(map->devices[i]);
    return count;
}

size_t map_count_ages(const struct map *map)
{
    struct map_cursor cursor = { 0 };
    size_t count = 0;

    for (const struct point *point; (point = map_next_point(map, &cursor));)
        count += point->max_age > 0 ? point->count : 0;
    return count;
}

double map_generated_rate(const struct map *map)
{
    struct map_cursor cursor = { 0 };
    double rate = 0;

    for (const struct point *point; (point = map_next_point(map, &cursor));)
        rate += point_generated_rate(point);
    return rate;
}

int map_finish(struct map *map)
{
    struct map_cursor cursor = { 0 };
    size_t n_sourced = 0;
    uint32_t index = 0;

    map->states = calloc(map_count_points(map) + 1, sizeof(*map->states));
    map->names.points = calloc(map_count_points(map) + 1, sizeof(void *));
    map->sources.fed = calloc(map_count_points(map) + 1, sizeof(void *));
    if (!map->states || !map->names.points || !map->sources.fed ||
        ages_reserve(&map->ages, map_count_ages(map)) < 0)
        return -ENOMEM;

    for (struct point *point; (point = map_next_point(map, &cursor));) {
        point->device = map->devices[cursor.device];
        point->device->states = map->states;
        point->index = index++;
        if (point->name)
            map->names.points[map->names.count++] = point;
        if (point->source)
            map->sources.fed[n_sourced++] = point;
        map->n_retained += point->retain;
        point_table(point)->has_read_only |= point->read_only;
        point_table(point)->has_limits |= point->limited;
        point_table(point)->has_retained |= point->retain;
        if (point->max_age > 0)
            ages_add(&map->ages, point);
    }
    names_sort(&map->names);
    sources_sort(&map->sources, n_sourced);
    return 0;
}

struct device *map_device_named(const struct map *map, const char *name)
{
    for (size_t i = 0; i < map->n_devices; i++) {
        if (strcmp(map->devices[i]->name, name) == 0)
            return map->devices[i];
    }
    return NULL;
}

const struct device *map_find_device(const struct map *map, const char *name, bool suggest,
                                     struct phrase *error)
{
    const struct device *device = map_device_named(map, name);

    if (device)
        return device;
    *error = phrase_format("there is no device \"%s\"", text_excerpt(name, strlen(name)).text);
    if (!suggest)
        return NULL;

    const char *names[DEVICES_MAX] = { 0 };
    for (size_t i = 0; i < map->n_devices; i++)
        names[i] = map->devices[i]->name;

    int nearest = map->n_devices == 1 ? 0 : text_nearest(name, names, map->n_devices);
    if (nearest >= 0)
        phrase_append(error, "; did you mean %s?", map->devices[nearest]->name);
    return NULL;
}

struct phrase map_format_units(const struct map *map, const struct device *device)
{
    struct bitset units = { 0 };

    for (size_t unit = 0; unit < UNIT_ID_COUNT; unit++) {
        if (map->units[unit] && (!device || map->units[unit] == device))
            bitset_add(&units, unit);
    }
    return units_format(&units);
}

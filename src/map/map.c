#include "map/map.h"

#include <errno.h>
#include <sys/param.h>

/* In a larger map only this many names, around where a typed one would stand, are compared. */
enum {
    CANDIDATES_MAX = 256
};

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
    if (map->formulas)
        map->formulas->free(map->formulas);
    for (size_t i = 0; i < map->n_devices; i++)
        device_free(map->devices[i]);
    free(map->devices);
    free(map->by_name);
    free(map->states);
    free(map->names.points);
    free(map->sources.fed);
    routing_clear(&map->routing);
    ages_clear(&map->ages);
    access_clear(&map->access);
    free(map);
}

int map_reserve_devices(struct map *map, size_t count)
{
    map->devices = calloc(count + 1, sizeof(void *));
    map->by_name = calloc(count + 1, sizeof(void *));
    return map->devices && map->by_name ? 0 : -ENOMEM;
}

struct device *map_add_device(struct map *map)
{
    struct device *device = device_new();

    if (device) {
        device->index = map->n_devices;
        map->devices[map->n_devices++] = device;
    }
    return device;
}

static int compare_names(const void *a, const void *b)
{
    return strcmp((*(struct device *const *)a)->name, (*(struct device *const *)b)->name);
}

void map_sort_devices(struct map *map)
{
    for (size_t i = 0; i < map->n_devices; i++) {
        if (map->devices[i]->name)
            map->by_name[map->n_by_name++] = map->devices[i];
    }
    qsort(map->by_name, map->n_by_name, sizeof(void *), compare_names);
}

struct point *map_next_point(const struct map *map, struct map_cursor *cursor)
{
    for (; cursor->device < map->n_devices; cursor->device++, cursor->table = 0) {
        for (; cursor->table < TABLE_KIND_COUNT; cursor->table++, cursor->point = 0) {
            const struct table *table = &map->devices[cursor->device]->tables[cursor->table];
            if (cursor->point < table_count_points(table))
                return table_point_at(table, cursor->point++);
        }
    }
    return NULL;
}

struct phrase command_state_explain(enum command_state state, const struct point *point)
{
    return phrase_format("%s was not written, as its command can't be sent: %s",
                         point_format_name(point).text,
                         state == COMMANDS_BACKED_UP ? "too many are waiting for the MQTT broker"
                                                     : "there is no connection to the MQTT broker");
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
        count += point_can_be_stale(point) ? point->count : 0;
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
        map->n_commanded += point->command_topic != NULL;
        map->n_retained += point->retain;
        if (point_can_be_stale(point))
            ages_add(&map->ages, point);
    }
    names_sort(&map->names);
    sources_sort(&map->sources, n_sourced);
    return 0;
}

static size_t first_not_before(const struct map *map, const char *name)
{
    size_t low = 0;

    for (size_t high = map->n_by_name; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (strcmp(map->by_name[middle]->name, name) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

struct device *map_device_named(const struct map *map, const char *name)
{
    size_t at = first_not_before(map, name);

    return at < map->n_by_name && strcmp(map->by_name[at]->name, name) == 0 ? map->by_name[at]
                                                                            : NULL;
}

const char *map_suggest_device(const struct map *map, const char *typed)
{
    size_t middle = first_not_before(map, typed);
    size_t end = MIN(map->n_by_name, MAX(middle + CANDIDATES_MAX / 2, CANDIDATES_MAX));
    size_t first = end - MIN(end, CANDIDATES_MAX);
    const char *names[CANDIDATES_MAX] = { 0 };

    for (size_t i = first; i < end; i++)
        names[i - first] = map->by_name[i]->name;

    int nearest = text_nearest(typed, names, end - first);
    return nearest >= 0 ? names[nearest] : NULL;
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

    const char *nearest =
        map->n_devices == 1 ? map->devices[0]->name : map_suggest_device(map, name);
    if (nearest)
        phrase_append(error, "; did you mean %s?", nearest);
    return NULL;
}

#include "state/stored_points.h"

#include <errno.h>

#include "map/integral.h"
#include "map/write/write.h"

int stored_points_init(struct stored_points *points, const struct map *map)
{
    struct map_cursor cursor = { 0 };

    *points = (struct stored_points){ 0 };
    if (map->n_retained == 0)
        return 0;

    points->all = calloc(map_count_points(map), sizeof(*points->all));
    points->marked = calloc(map->n_retained, sizeof(void *));
    points->integrating = calloc(map->n_retained, sizeof(void *));
    if (!points->all || !points->marked || !points->integrating)
        return -ENOMEM;

    for (struct point *point; (point = map_next_point(map, &cursor));) {
        if (point->retain && point->integrates)
            points->integrating[points->n_integrating++] = point;
    }
    points->count = map_count_points(map);
    return 0;
}

int stored_points_copy(struct stored_points *points, const struct stored_point *all, size_t count)
{
    *points = (struct stored_points){ .all = calloc(count + 1, sizeof(*all)) };
    if (!points->all)
        return -ENOMEM;

    points->count = count;
    for (size_t i = 0; i < count; i++) {
        points->all[i] = all[i];
        if (all[i].former_key && !(points->all[i].former_key = strdup(all[i].former_key)))
            return -ENOMEM;
    }
    return 0;
}

void stored_points_clear(struct stored_points *points)
{
    for (size_t i = 0; i < points->count; i++)
        free(points->all[i].former_key);
    free(points->all);
    free(points->marked);
    free(points->integrating);
    *points = (struct stored_points){ 0 };
}

struct stored_point stored_points_get(const struct stored_points *points, const struct point *point)
{
    return points->count > 0 ? points->all[point->index] : (struct stored_point){ 0 };
}

void stored_points_mark(struct stored_points *points, struct point *point, enum storage storage)
{
    struct stored_point *stored = &points->all[point->index];

    if (stored->storage == STORAGE_CLEAN)
        points->marked[points->n_marked++] = point;
    stored->storage = storage;
}

void stored_points_mark_integrals(struct stored_points *points)
{
    for (size_t i = 0; i < points->n_integrating; i++) {
        struct point *point = points->integrating[i];

        if (point_is_written(point) && integral_total(point) != points->all[point->index].total)
            stored_points_mark(points, point, STORAGE_SAVE);
    }
}

static void save_if_different(struct stored_points *points, const struct pair *pair,
                              struct stored_point old)
{
    struct stored_point *stored = &points->all[pair->next->index];
    struct phrase old_key = point_format_key(pair->old);
    bool same_key = strcmp(old_key.text, point_format_key(pair->next).text) == 0;

    if (same_key && stored->is_restored && pair->old->retain && old.storage == STORAGE_CLEAN &&
        pair->old->count >= pair->next->count &&
        point_state(pair->old)->last_write.kind != ORIGIN_INTEGRAL)
        return;
    if (old.former_key && !stored->former_key)
        stored->former_key = strdup(old.former_key);
    if (!same_key && pair->old->retain && !stored->former_key)
        stored->former_key = strdup(old_key.text);
    stored_points_mark(points, pair->next, STORAGE_SAVE);
}

/* What it took from the disk is older than a reset, or than a live value that didn't fit. */
static void discard_restored(struct stored_points *points, struct point *point)
{
    for (uint32_t i = 0; i < point->count; i++) {
        struct write initial = write_of_element(point, i, point->initial);
        write_store(&initial);
    }
    if (point->integrates)
        point_formula_state(point)->remainder = 0;
    point_state(point)->last_write.kind = ORIGIN_NONE;
    point_state(point)->from_source = FROM_SOURCE_NONE;
    points->all[point->index].sets_old_aside = true;
    stored_points_mark(points, point, STORAGE_FORGET);
}

static void migrate_pair(struct stored_points *points, const struct pair *pair,
                         struct stored_point old, struct notes *restored)
{
    bool is_restored = points->all[pair->next->index].is_restored;

    if (point_is_written(pair->old) && !pair->is_reset)
        save_if_different(points, pair, old);
    else if (is_restored && (pair->is_reset || old.storage == STORAGE_FORGET))
        discard_restored(points, pair->next);
    else if (is_restored)
        notes_add(restored, "%s takes the value that it once stored",
                  point_format_name(pair->next).text);
}

void stored_points_migrate(struct stored_points *next, const struct stored_points *old,
                           struct migration *migration)
{
    const struct pair *pairs = (const void *)migration->pairs.data;

    for (size_t i = 0; i < migration->pairs.length / sizeof(*pairs); i++) {
        if (pairs[i].next->retain)
            migrate_pair(next, &pairs[i], stored_points_get(old, pairs[i].old),
                         &migration->restored);
    }
}

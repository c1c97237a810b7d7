#include "sources/mqtt/replay.h"

/* A point that may now make another value of its topic's message. Its next write ends that. */
struct changed_point {
    uint32_t index;
    usec_t written; /* the time of its last write, as the reload found it */
};

static int compare_indexes(const void *a, const void *b)
{
    return COMPARE(((const struct changed_point *)a)->index,
                   ((const struct changed_point *)b)->index);
}

static bool is_changed(const struct replay *replay, const struct point *point)
{
    const struct changed_point key = { .index = point->index };
    const struct changed_point *found = NULL;

    if (replay->changed.length > 0)
        found = bsearch(&key, replay->changed.data, replay->changed.length / sizeof(key),
                        sizeof(key), compare_indexes);
    return found && found->written == point_state(point)->last_write.time;
}

static bool takes_same_values(const struct point *a, const struct point *b)
{
    return a->type == b->type && a->width == b->width && a->count == b->count &&
           a->scaling.scale == b->scaling.scale && a->scaling.offset == b->scaling.offset &&
           a->max_age == b->max_age && !a->valid_while == !b->valid_while &&
           a->raw_min.real == b->raw_min.real && a->raw_max.real == b->raw_max.real &&
           a->field_bits == b->field_bits && states_are_same(a->states, b->states);
}

bool replay_change_map(struct replay *replay, const struct map *map,
                       const struct migration *migration)
{
    struct buffer changed = { 0 };

    for (size_t i = 0; i < map->sources.n_fed; i++) {
        const struct point *point = map->sources.fed[i];
        const struct point *old = migration_find_old(migration, point);
        struct changed_point entry = { .index = point->index,
                                       .written = point_state(point)->last_write.time };

        if (old && (is_changed(replay, old) || !takes_same_values(old, point)))
            buffer_append(&changed, &entry, sizeof(entry));
    }
    if (changed.length > 0)
        qsort(changed.data, changed.length / sizeof(struct changed_point),
              sizeof(struct changed_point), compare_indexes);

    replay_clear(replay);
    replay->changed = changed;
    return !changed.failed;
}

bool replay_is_taken(const struct replay *replay, const struct point *point)
{
    const struct value_state *state = point_state(point);

    if (point->max_age > 0)
        return false;
    if (!point_is_written(point))
        return true;
    return state->from_source == FROM_SOURCE_ALL &&
           (state->last_write.kind == ORIGIN_RESTORED ||
            state->last_write.time < replay->connected || is_changed(replay, point));
}

void replay_clear(struct replay *replay)
{
    buffer_clear(&replay->changed);
}

#include "api/write/staging.h"

void staging_clear(struct staging *staging)
{
    if (staging->map) {
        batch_clear(&staging->batch);
        map_unref(staging->map);
    }
    json_object_put(staging->list);
    *staging = (struct staging){ 0 };
}

static void begin(struct staging *staging, struct map *map, struct json_object *object)
{
    staging->map = map_ref(map);
    staging->member = json_object_iter_begin(object);
}

static enum progress stage_value(struct staging *staging, struct update *update,
                                 struct target target, struct json_object *value,
                                 struct work_budget *budget)
{
    if (target_is_array(target) && !staging->list)
        staging->list = update_read_list(update, value);
    if (!target_is_array(target) || json_length(staging->list) != target.point->count)
        return update_stage(update, &staging->batch, target, value) ? PROGRESS_DONE
                                                                    : PROGRESS_FAILED;

    for (target.kind = TARGET_ELEMENT; staging->element < target.point->count;) {
        target.index = staging->element++;
        if (!update_stage(update, &staging->batch, target,
                          json_object_array_get_idx(staging->list, target.index)))
            return PROGRESS_FAILED;
        if (!work_budget_spend(budget))
            return PROGRESS_PAUSED;
    }
    json_object_putp(&staging->list);
    staging->element = 0;
    return PROGRESS_DONE;
}

static enum progress stage_members(struct staging *staging, struct update *update,
                                   struct json_object *object, const char *name,
                                   struct work_budget *budget)
{
    struct json_object_iterator end = json_object_iter_end(object);
    struct json_object_iterator *member = &staging->member;
    struct target target;

    while (!json_object_iter_equal(member, &end)) {
        if (!update_find(update, name ? name : json_object_iter_peek_name(member), &target))
            return PROGRESS_FAILED;

        enum progress progress =
            stage_value(staging, update, target, json_object_iter_peek_value(member), budget);
        if (progress != PROGRESS_DONE)
            return progress;
        json_object_iter_next(member);
        if (!work_budget_spend(budget))
            return PROGRESS_PAUSED;
    }
    return PROGRESS_DONE;
}

enum progress staging_continue(struct staging *staging, struct update *update,
                               struct json_object *object, const char *name,
                               struct work_budget *budget)
{
    struct work_budget endless = { .end = USEC_NEVER, .n_steps = SIZE_MAX };
    size_t n_before = update->n_staged;

    if (!json_object_is_type(object, json_type_object)) {
        update_stage_object(update, &staging->batch, object); /* for its refusal */
        return PROGRESS_FAILED;
    }

    /* A second attempt takes one turn, or a run of reloads could keep it from ever finishing. */
    if (staging->map && staging->map != update->map) {
        staging_clear(staging);
        budget = &endless;
    }
    if (!staging->map)
        begin(staging, update->map, object);

    update->n_staged += staging->n_staged;
    enum progress progress = stage_members(staging, update, object, name, budget);
    staging->n_staged = update->n_staged - n_before;
    return progress;
}

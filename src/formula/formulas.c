#include "formula/formulas.h"

#include <errno.h>
#include <sys/param.h>

#include "formula/readers.h"

struct formulas {
    struct map_formulas hook;
    struct map_observer observer;
    struct map *map;
    struct dependents dependents;
    struct readers readers;
    struct formula_state *states; /* by the index of their point */
    struct buffer timed;          /* the indexes of the dependents that time alone can change */
    usec_t now;                   /* the latest that it has been told; writes may be older */
    bool is_recomputing;
};

static struct formulas *formulas_of(const struct map *map)
{
    return CONTAINER_OF(map->formulas, struct formulas, hook);
}

static void note_write(struct formulas *formulas, const struct point *point, struct range range)
{
    struct dependent *own =
        formulas->is_recomputing ? NULL : dependents_find(&formulas->dependents, point);

    readers_mark_for(&formulas->readers, point, point_elements_in(point, range));
    if (own && dependent_note_write(own, range, formulas->now))
        readers_mark(&formulas->readers, (size_t)(own - formulas->dependents.all));
}

static void on_write(struct map_observer *observer, const struct applied_write *applied)
{
    struct formulas *formulas = CONTAINER_OF(observer, struct formulas, observer);

    /* A fallback has the time at which it was noticed, and earlier expiries may be still to come.
     */
    if (applied->origin->kind != ORIGIN_FALLBACK)
        formulas->now = MAX(formulas->now, applied->origin->time);
    for (const struct point *point = applied->points.first; point != applied->points.end; point++) {
        if (write_reaches(applied->write, point, applied->origin->kind))
            note_write(formulas, point, applied->write->range);
    }
}

static void on_stale(struct map_observer *observer, struct target target, usec_t now)
{
    readers_mark_for(&CONTAINER_OF(observer, struct formulas, observer)->readers, target.point,
                     point_elements_in(target.point, target_range(target)));
}

static void mark_timed(struct formulas *formulas)
{
    const size_t *timed = (const void *)formulas->timed.data;

    for (size_t i = 0; i < formulas->timed.length / sizeof(*timed); i++)
        readers_mark(&formulas->readers, timed[i]);
    formulas->hook.due = (formulas->now / USEC_PER_SECOND + 1) * USEC_PER_SECOND;
}

/* An update marks only later dependents, so each is updated at most once. */
static void recompute(struct map_formulas *hook, usec_t now)
{
    struct formulas *formulas = CONTAINER_OF(hook, struct formulas, hook);

    formulas->now = MAX(formulas->now, now);
    if (formulas->now >= hook->due)
        mark_timed(formulas);

    formulas->is_recomputing = true;
    for (size_t index; readers_take_outdated(&formulas->readers, &index);) {
        struct dependent *dependent = &formulas->dependents.all[index];

        if (dependent_update(dependent, formulas->map, formulas->now))
            readers_mark_for(&formulas->readers, dependent->point,
                             (struct range){ 0, dependent->point->count });
    }
    formulas->is_recomputing = false;
}

static void formulas_free(struct formulas *formulas)
{
    dependents_clear(&formulas->dependents);
    readers_clear(&formulas->readers);
    buffer_clear(&formulas->timed);
    free(formulas->states);
    free(formulas);
}
DEFINE_CLEANUP(struct formulas, formulas_free)

static void free_hook(struct map_formulas *hook)
{
    formulas_free(CONTAINER_OF(hook, struct formulas, hook));
}

static int prepare(struct formulas *formulas, size_t n_points)
{
    const struct dependents *dependents = &formulas->dependents;

    formulas->states = calloc(n_points, sizeof(*formulas->states));
    if (!formulas->states ||
        readers_init(&formulas->readers, dependents->all, dependents->count, n_points) < 0)
        return -ENOMEM;

    for (size_t i = 0; i < dependents->count; i++) {
        readers_mark(&formulas->readers, i);
        if (dependent_is_timed(&dependents->all[i]))
            buffer_append(&formulas->timed, &i, sizeof(i));
    }
    return formulas->timed.failed ? -ENOMEM : 0;
}

int formulas_attach(struct map *map, formula_error_handler *on_error, void *context)
{
    CLEANUP(formulas_freep) struct formulas *formulas = calloc(1, sizeof(*formulas));
    int result =
        formulas ? dependents_compile(&formulas->dependents, map, on_error, context) : -ENOMEM;

    if (result < 0 || formulas->dependents.count == 0)
        return result;
    if (prepare(formulas, map_count_points(map)) < 0)
        return -ENOMEM;

    formulas->map = map;
    formulas->hook = (struct map_formulas){ .due = formulas->timed.length > 0 ? 0 : USEC_NEVER,
                                            .recompute = recompute,
                                            .free = free_hook };
    formulas->observer = (struct map_observer){ .on_write = on_write, .on_stale = on_stale };
    LIST_INSERT_HEAD(&map->observers, &formulas->observer, link);
    for (size_t i = 0; i < map->n_devices; i++)
        map->devices[i]->formula_states = formulas->states;
    map->formulas = &TAKE(formulas)->hook;
    return 0;
}

static void migrate_averages(struct expression *next, const struct expression *old)
{
    for (uint32_t i = 0; next && old && i < next->n_averages; i++)
        next->averages[i].average = old->averages[i].average;
}

void formulas_migrate(struct map *map, const struct map *old, const struct migration *migration)
{
    const struct pair *pairs = (const void *)migration->pairs.data;

    for (size_t i = 0; map->formulas && i < migration->pairs.length / sizeof(*pairs); i++) {
        const struct dependent *next = formulas_find(map, pairs[i].next);
        const struct dependent *before = next ? formulas_find(old, pairs[i].old) : NULL;

        if (before && text_equals(before->point->formula, next->point->formula))
            migrate_averages(next->formula, before->formula);
        if (before && text_equals(before->point->valid_while, next->point->valid_while))
            migrate_averages(next->condition, before->condition);
    }
}

const struct dependent *formulas_find(const struct map *map, const struct point *point)
{
    return map->formulas ? dependents_find(&formulas_of(map)->dependents, point) : NULL;
}

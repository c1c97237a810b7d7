#include "map/ages.h"

#include <errno.h>
#include <sys/param.h>

#include "map/device.h"

int ages_reserve(struct ages *ages, size_t capacity)
{
    if (capacity == 0)
        return 0;
    ages->all = calloc(capacity, sizeof(*ages->all));
    ages->heap = calloc(capacity, sizeof(*ages->heap));
    return ages->all && ages->heap ? 0 : -ENOMEM;
}

void ages_clear(struct ages *ages)
{
    free(ages->all);
    free(ages->heap);
}

/* The one place where an element's staleness changes, so that the counts follow. */
static void update(struct ages *ages, struct age *age, bool fresh, bool invalid)
{
    size_t was_stale = age_is_stale(age);

    age->fresh = fresh;
    age->invalid = invalid;
    ages->n_stale += age_is_stale(age) - was_stale;
    if (!age->point->fallback)
        point_table(age->point)->n_unreadable += age_is_stale(age) - was_stale;
}

/* A computed point goes by `invalid` alone. */
static bool starts_fresh(const struct point *point)
{
    return point_is_computed(point) ||
           (point->is_fed_variable && !point->needs_value && point->max_age == 0 &&
            !point->valid_while && !point->fallback);
}

void ages_add(struct ages *ages, struct point *point)
{
    point_state(point)->ages = &ages->all[ages->count];
    for (uint32_t i = 0; i < point->count; i++) {
        point_state(point)->ages[i] = (struct age){ .point = point, .fresh = true };
        update(ages, &point_state(point)->ages[i], starts_fresh(point), false);
    }
    ages->count += point->count;
}

void ages_set_invalid(struct ages *ages, struct point *point, bool invalid)
{
    for (uint32_t i = 0; i < point->count; i++)
        update(ages, &point_state(point)->ages[i], point_state(point)->ages[i].fresh, invalid);
}

static void push(struct ages *ages, struct deadline deadline)
{
    size_t at = ages->heap_size++;

    for (; at > 0 && ages->heap[(at - 1) / 2].due > deadline.due; at = (at - 1) / 2)
        ages->heap[at] = ages->heap[(at - 1) / 2];
    ages->heap[at] = deadline;
}

static void replace_first(struct ages *ages, struct deadline deadline)
{
    struct deadline *heap = ages->heap;
    size_t at = 0;

    for (size_t child; (child = 2 * at + 1) < ages->heap_size; at = child) {
        child += child + 1 < ages->heap_size && heap[child + 1].due < heap[child].due;
        if (heap[child].due >= deadline.due)
            break;
        heap[at] = heap[child];
    }
    heap[at] = deadline;
}

void ages_refresh(struct ages *ages, struct age *age, usec_t time)
{
    /* A write that has waited may be the older, but a deadline in the heap can't come forward. */
    age->written = MAX(age->written, time);
    if (age->fresh)
        return;

    update(ages, age, true, age->invalid);
    if (!age->in_heap && age->point->max_age > 0) {
        push(ages, (struct deadline){ age->written + age->point->max_age, age });
        age->in_heap = true;
    }
}

void ages_expire(struct ages *ages, struct age *age, enum stale_kind reason)
{
    age->expired_as = reason;
    update(ages, age, false, age->invalid);
}

void ages_forget(struct ages *ages, struct age *age)
{
    age->written = 0;
    age->expired_as = STALE_NOT;
    update(ages, age, starts_fresh(age->point), age->invalid);
}

struct age *ages_expire_one(struct ages *ages, usec_t now)
{
    while (ages_next_due(ages) <= now) {
        struct age *age = ages->heap[0].age;
        usec_t due = age->written + age->point->max_age;

        if (age->fresh && due > now) {
            replace_first(ages, (struct deadline){ due, age });
            continue;
        }

        replace_first(ages, ages->heap[--ages->heap_size]);
        age->in_heap = false;
        if (age->fresh) {
            ages_expire(ages, age, STALE_NOT);
            return age;
        }
    }
    return NULL;
}

const struct age *ages_find_stale(const struct point *point, struct range elements)
{
    for (uint32_t i = elements.start; point_state(point)->ages && i < range_end(elements); i++) {
        if (age_is_stale(&point_state(point)->ages[i]))
            return &point_state(point)->ages[i];
    }
    return NULL;
}

#include "map/write/expiry.h"

#include <sys/param.h>

#include "map/write/write.h"

enum {
    CATCH_UP_STEPS_MAX = 32, /* each further one takes half of the time that is left */
};

static void fall_back(struct map *map, struct point *point, uint32_t index, usec_t now)
{
    struct write write = write_of_element(point, index, point->fallback);

    write_apply(map, &write, &(struct origin){ .kind = ORIGIN_FALLBACK, .time = now });
}

void map_announce_stale(struct map *map, struct point *point, uint32_t index, usec_t now)
{
    struct map_observer *observer;

    LIST_FOREACH(observer, &map->observers, link) {
        if (observer->on_stale)
            observer->on_stale(observer, target_of_element(point, index), now);
    }
    if (point->fallback)
        fall_back(map, point, index, now);
}

void map_expire_point(struct map *map, struct point *point, enum stale_kind reason, usec_t now)
{
    for (uint32_t i = 0; i < point->count; i++) {
        if (point_state(point)->ages[i].fresh) {
            ages_expire(&map->ages, &point_state(point)->ages[i], reason);
            map_announce_stale(map, point, i, now);
        }
    }
}

void map_expire(struct map *map, usec_t now)
{
    size_t n_steps = 0;

    /* In the order of time, so that an integral ends when its input did, however late this is. */
    for (usec_t due; (due = ages_next_due(&map->ages)) <= now; map_recompute(map, due)) {
        due = ++n_steps < CATCH_UP_STEPS_MAX ? due : MIN(now, due + (now - due) / 2 + 1);
        for (const struct age *age; (age = ages_expire_one(&map->ages, due));)
            map_announce_stale(map, age->point, (uint32_t)(age - point_state(age->point)->ages),
                               now);
    }
    map_recompute(map, now);
}

usec_t map_next_due(const struct map *map)
{
    return MIN(ages_next_due(&map->ages), map->formulas ? map->formulas->due : USEC_NEVER);
}

void map_catch_up(struct map *map, usec_t now)
{
    map_expire(map, now);
    if (map->formulas && map->formulas->due != USEC_NEVER)
        map->formulas->due = now;
    map_recompute(map, now);
}

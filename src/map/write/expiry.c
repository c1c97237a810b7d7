#include "map/write/expiry.h"

#include "map/write/write.h"

static void fall_back(struct map *map, struct point *point, uint32_t index, usec_t now)
{
    struct write write = write_of_element(point, index, point->fallback);

    write_apply(map, &write, &(struct origin){ .kind = ORIGIN_FALLBACK, .time = now });
}

void map_expire(struct map *map, usec_t now)
{
    for (const struct age *age; (age = ages_expire_one(&map->ages, now));) {
        uint32_t index = (uint32_t)(age - point_state(age->point)->ages);
        struct map_observer *observer;

        LIST_FOREACH(observer, &map->observers, link) {
            if (observer->on_stale)
                observer->on_stale(observer, target_of_element(age->point, index), now);
        }
        if (age->point->fallback)
            fall_back(map, age->point, index, now);
    }
}

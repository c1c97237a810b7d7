#include "sources/mqtt/outage.h"

#include "map/staleness.h"
#include "map/write/expiry.h"
#include "util/clock.h"

/* A point with a max_age or a valid_while has its own rule. */
static bool relies_on_broker(const struct point *point)
{
    return point->is_fed_variable && point->max_age == 0 && !point->valid_while &&
           point_state(point)->from_source != FROM_SOURCE_NONE;
}

static void on_timer(evutil_socket_t fd, short events, void *context)
{
    struct outage *outage = context;
    struct map *map = outage->map;
    usec_t now = clock_now();

    if (now - outage->began < BROKER_OUTAGE_SECONDS * USEC_PER_SECOND)
        return;

    event_del(outage->timer);
    map_expire(map, now);
    for (size_t i = 0; i < map->sources.n_fed; i++) {
        if (relies_on_broker(map->sources.fed[i]))
            map_expire_point(map, map->sources.fed[i], STALE_BROKER_LOST, now);
    }
    map_recompute(map, now);
}

bool outage_init(struct outage *outage, struct event_base *base)
{
    *outage = (struct outage){ .timer = event_new(base, -1, EV_PERSIST, on_timer, outage) };
    return outage->timer != NULL;
}

void outage_clear(struct outage *outage)
{
    event_freep(&outage->timer);
}

void outage_begin(struct outage *outage)
{
    if (outage->began == 0)
        outage->began = clock_now();
    if (!evtimer_pending(outage->timer, NULL))
        event_add(outage->timer, &(struct timeval){ .tv_sec = 1 });
}

void outage_end(struct outage *outage)
{
    outage->began = 0;
    event_del(outage->timer);
}

/*
 * Points of one interval are a lane. A lane is due on the calendar's multiples of its interval, so
 * a clock turns with the second, and neither a late turn nor a reload makes a counter drift.
 */
#include "sources/generators/generators.h"

#include "map/expiry.h"
#include "map/write.h"
#include "sources/generators/waveform.h"
#include "util/clock.h"
#include "util/log.h"

enum {
    TURN_VALUES_MAX = 2048, /* then clients are served, and the lane goes on */
};

struct lane {
    struct generators *generators;
    struct event *timer;
    struct point **points;
    size_t count;
    size_t next; /* within a round that takes several turns */
    usec_t due;
};

struct generators {
    struct event_base *base;
    struct map *map;
    struct waveform waveform;
    struct lane *lanes;
    size_t n_lanes;
};

static void write_point(struct generators *generators, struct point *point,
                        const struct origin *origin, bool advance)
{
    uint8_t cells[NUMBER_SIZE_MAX];

    for (uint32_t i = 0; i < point->count; i++) {
        struct write write = write_of_element(point, i, point->cells);

        write.cells = memcpy(cells, write.cells, point_element_size(point));
        if (waveform_step(&generators->waveform, point, i, advance, cells))
            write_apply(generators->map, &write, origin);
    }
}

static struct origin begin_turn(struct generators *generators)
{
    usec_t now = clock_now();

    map_expire(generators->map, now);
    generators->waveform.calendar = clock_calendar();
    return (struct origin){ .kind = ORIGIN_GENERATOR, .time = now };
}

static void set_timer(struct lane *lane, usec_t now)
{
    struct timeval delay = usec_to_timeval(usec_until(lane->due, now));

    evtimer_add(lane->timer, &delay);
}

static void schedule(struct lane *lane)
{
    usec_t interval = lane->points[0]->source->interval;
    usec_t delay = interval - clock_calendar() % interval;
    usec_t now = clock_now();

    lane->next = 0;
    lane->due = now + delay;
    set_timer(lane, now);
}

static void on_due(evutil_socket_t fd, short events, void *context)
{
    struct lane *lane = context;
    struct origin origin = begin_turn(lane->generators);

    /* libevent's clock is coarse, so it may be early. */
    for (size_t n_values = 0;
         origin.time >= lane->due && lane->next < lane->count && n_values < TURN_VALUES_MAX;
         lane->next++) {
        write_point(lane->generators, lane->points[lane->next], &origin, true);
        n_values += lane->points[lane->next]->count;
    }
    if (lane->next == lane->count)
        schedule(lane);
    else
        set_timer(lane, origin.time);
}

static void drop_lanes(struct generators *generators)
{
    for (; generators->n_lanes > 0; generators->n_lanes--)
        event_freep(&generators->lanes[generators->n_lanes - 1].timer);
    freep(&generators->lanes);
}

static bool starts_lane(struct point *const *points, size_t index)
{
    return index == 0 || points[index]->source->interval != points[index - 1]->source->interval;
}

static bool make_lanes(struct generators *generators, struct point **points, size_t count)
{
    size_t n_lanes = 0;

    for (size_t i = 0; i < count; i++)
        n_lanes += starts_lane(points, i);
    generators->lanes = calloc(n_lanes + 1, sizeof(*generators->lanes));

    for (size_t i = 0; generators->lanes && i < count; i++) {
        if (starts_lane(points, i)) {
            struct lane *lane = &generators->lanes[generators->n_lanes++];
            *lane = (struct lane){ generators, evtimer_new(generators->base, on_due, lane),
                                   points + i };
            if (!lane->timer)
                return false;
            schedule(lane);
        }
        generators->lanes[generators->n_lanes - 1].count++;
    }
    return generators->lanes != NULL;
}

/* Such a point goes on from the old one's value, and has no need of a first write. */
static bool has_same_generator(const struct point *point, const struct point *old)
{
    return old && old->source && source_is_same_source(old->source, point->source) &&
           old->source->period == point->source->period &&
           old->source->interval == point->source->interval && old->count == point->count &&
           old->max_age == point->max_age;
}

void generators_follow(struct generators *generators, struct map *map,
                       const struct migration *migration)
{
    const struct sources *sources = &map->sources;

    drop_lanes(generators);
    generators->map = map;
    if (!make_lanes(generators, sources->generated, sources->n_generated))
        log_error("some generators are not running: out of memory");

    struct origin origin = begin_turn(generators);
    for (size_t i = 0; i < sources->n_generated; i++) {
        struct point *point = sources->generated[i];

        if (!has_same_generator(point, migration_find_old(migration, point)) ||
            origin.time - point_state(point)->last_write.time >= point->source->interval)
            write_point(generators, point, &origin, false);
    }
}

struct generators *generators_new(struct event_base *base)
{
    struct generators *generators = calloc(1, sizeof(*generators));
    usec_t seed = clock_calendar();

    if (generators) {
        generators->base = base;
        memcpy(generators->waveform.seed, &seed, sizeof(generators->waveform.seed));
    }
    return generators;
}

void generators_free(struct generators *generators)
{
    drop_lanes(generators);
    free(generators);
}

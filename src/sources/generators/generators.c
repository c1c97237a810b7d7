/*
 * Points of one interval are a group. A group is due on the calendar's multiples of its interval,
 * so a clock ticks with the second, and neither a late turn nor a reload makes a counter drift.
 *
 * The parts of the clock must always show one moment. So they have groups of their own, each
 * written in one turn, and that turn brings the parts of the other groups up to date too.
 */
#include "sources/generators/generators.h"

#include "map/write/expiry.h"
#include "map/write/write.h"
#include "sources/generators/waveform.h"
#include "util/clock.h"
#include "util/log.h"

enum {
    TURN_VALUES_MAX = 2048, /* then clients are served, and the group goes on */
};

struct interval_group {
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
    struct interval_group *groups;
    size_t n_groups;
    size_t first_part; /* among the generated points */
};

static void write_point(struct generators *generators, struct point *point,
                        const struct origin *origin, bool advance)
{
    uint8_t cells[NUMBER_SIZE_MAX];

    for (uint32_t i = 0; i < point->count; i++) {
        struct write write = write_of_element(point, i, point_written_cells(point));

        write.cells = memcpy(cells, write.cells, point_element_size(point));
        if (waveform_step(&generators->waveform, point, i, advance, cells))
            write_apply(generators->map, &write, origin);
    }
}

/* Writes each part of the clock that shows another time than this turn's. */
static void update_clock_parts(struct generators *generators, const struct origin *origin)
{
    const struct sources *sources = &generators->map->sources;
    uint8_t cells[NUMBER_SIZE_MAX];

    for (size_t i = generators->first_part; i < sources->n_generated; i++) {
        struct point *point = sources->generated[i];
        struct write write = write_of_element(point, 0, cells);
        size_t size = point_element_size(point);

        memcpy(cells, point_written_cells(point), size);
        if (waveform_step(&generators->waveform, point, 0, false, cells) &&
            memcmp(cells, point_written_cells(point), size) != 0)
            write_apply(generators->map, &write, origin);
    }
}

static struct origin begin_turn(struct generators *generators)
{
    usec_t now = clock_now();

    map_expire(generators->map, now);
    generators->waveform.calendar = clock_calendar();
    if (generators->first_part < generators->map->sources.n_generated) {
        time_t seconds = (time_t)(generators->waveform.calendar / USEC_PER_SECOND);
        localtime_r(&seconds, &generators->waveform.local);
    }
    return (struct origin){ .kind = ORIGIN_GENERATOR, .time = now };
}

static void set_timer(struct interval_group *group, usec_t now)
{
    timer_start(group->timer, usec_until(group->due, now));
}

static void schedule(struct interval_group *group)
{
    usec_t interval = group->points[0]->source->interval;
    usec_t delay = interval - clock_calendar() % interval;
    usec_t now = clock_now();

    group->next = 0;
    group->due = now + delay;
    set_timer(group, now);
}

static void on_due(evutil_socket_t fd, short events, void *context)
{
    struct interval_group *group = context;
    struct origin origin = begin_turn(group->generators);
    bool has_parts = group->points[0]->source->part;

    /* libevent's clock is coarse, so it may be early. */
    for (size_t n_values = 0; origin.time >= group->due && group->next < group->count &&
                              (n_values < TURN_VALUES_MAX || has_parts);
         group->next++) {
        write_point(group->generators, group->points[group->next], &origin, true);
        n_values += group->points[group->next]->count;
    }
    if (has_parts && group->next == group->count)
        update_clock_parts(group->generators, &origin);
    map_recompute(group->generators->map, origin.time);
    if (group->next == group->count)
        schedule(group);
    else
        set_timer(group, origin.time);
}

static void drop_groups(struct generators *generators)
{
    for (; generators->n_groups > 0; generators->n_groups--)
        event_freep(&generators->groups[generators->n_groups - 1].timer);
    freep(&generators->groups);
}

static bool starts_group(struct point *const *points, size_t index)
{
    return index == 0 || points[index]->source->interval != points[index - 1]->source->interval ||
           !points[index]->source->part != !points[index - 1]->source->part;
}

static bool make_groups(struct generators *generators, struct point **points, size_t count)
{
    size_t n_groups = 0;

    for (size_t i = 0; i < count; i++)
        n_groups += starts_group(points, i);
    generators->groups = calloc(n_groups + 1, sizeof(*generators->groups));

    for (size_t i = 0; generators->groups && i < count; i++) {
        if (starts_group(points, i)) {
            struct interval_group *group = &generators->groups[generators->n_groups++];
            *group = (struct interval_group){
                .generators = generators,
                .timer = evtimer_new(generators->base, on_due, group),
                .points = points + i,
            };
            if (!group->timer)
                return false;
            schedule(group);
        }
        generators->groups[generators->n_groups - 1].count++;
    }
    return generators->groups != NULL;
}

/* Such a point goes on from the old one's value, and has no need of a first write. */
static bool has_same_generator(const struct point *point, const struct point *old)
{
    return old && old->source && source_is_same(old->source, point->source) &&
           old->source->period == point->source->period &&
           old->source->interval == point->source->interval && old->count == point->count &&
           old->max_age == point->max_age;
}

static void find_clock_parts(struct generators *generators, const struct sources *sources)
{
    size_t first = sources->n_generated;

    while (first > 0 && sources->generated[first - 1]->source->part)
        first--;
    generators->first_part = first;

    /* localtime_r() reads the time zone only once, and a reload should find a new one. */
    if (first < sources->n_generated)
        tzset();
}

void generators_follow(struct generators *generators, struct map *map,
                       const struct migration *migration)
{
    const struct sources *sources = &map->sources;

    drop_groups(generators);
    generators->map = map;
    find_clock_parts(generators, sources);
    if (!make_groups(generators, sources->generated, sources->n_generated))
        log_error("some generators are not running: out of memory");

    struct origin origin = begin_turn(generators);
    for (size_t i = 0; i < sources->n_generated; i++) {
        struct point *point = sources->generated[i];

        if (!has_same_generator(point, migration_find_old(migration, point)) ||
            origin.time - point_state(point)->last_write.time >= point->source->interval)
            write_point(generators, point, &origin, false);
    }
    update_clock_parts(generators, &origin);
    map_recompute(map, origin.time);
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
    drop_groups(generators);
    free(generators);
}

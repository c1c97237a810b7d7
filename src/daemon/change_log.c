#include "daemon/change_log.h"

#include <sys/param.h>

#include "map/staleness.h"
#include "map/write/expiry.h"
#include "util/clock.h"
#include "util/events.h"

enum {
    VALUES_SHOWN = 8
};

static const struct log_event log_event_write = { .name = "write",
                                                  .level = LOG_LEVEL_INFO,
                                                  .quota = 50 };
static const struct log_event log_event_rewrite = { .name = "rewrite",
                                                    .level = LOG_LEVEL_INFO,
                                                    .quota = 10 };
static const struct log_event log_event_stale = { .name = "stale",
                                                  .level = LOG_LEVEL_WARNING,
                                                  .quota = 10 };

struct change_log {
    struct map_observer observer;
    struct map *map;
    struct log_limiter *log_limiter;
    struct event *expiry; /* reads check for themselves; this is for watchers and the log */
    usec_t expiry_due;
};

static void set_expiry(struct change_log *log)
{
    usec_t due = map_next_due(log->map);

    if (due < log->expiry_due) {
        bool is_set = timer_start(log->expiry, usec_until(due, clock_now()));
        log->expiry_due = is_set ? due : USEC_NEVER;
    }
}

static void on_expiry(evutil_socket_t fd, short events, void *context)
{
    struct change_log *log = context;

    map_expire(log->map, clock_now());
    log->expiry_due = USEC_NEVER;
    set_expiry(log);
}

/* Shows at most VALUES_SHOWN of the values, from index `first` on. */
static struct phrase format_values(const struct change *change, const uint8_t *cells,
                                   uint32_t first)
{
    const struct point *type = target_type(change->first);
    uint32_t end = MIN(change->count, first + VALUES_SHOWN);
    struct phrase phrase = { "" };

    for (uint32_t i = first; i < end; i++)
        phrase_append(&phrase, "%s%s", i > first ? ", " : "",
                      point_format(type, cells + i * point_element_size(type)).text);
    if (end < change->count)
        phrase_append(&phrase, ", ...");
    return change->count > 1 ? phrase_format("[%s%s]", first > 0 ? "..., " : "", phrase.text)
                             : phrase;
}

/* Writes that alter nothing have a quota of their own, or a cyclic writer would hide the rest. */
static void log_change(void *context, const struct change *change)
{
    struct change_log *log = context;
    uint32_t altered = change_first_altered(change);
    const struct log_event *event = altered < change->count ? &log_event_write : &log_event_rewrite;

    if (log_limiter_skip(log->log_limiter, event))
        return;

    uint32_t first = event == &log_event_write && altered >= VALUES_SHOWN ? altered : 0;
    struct phrase what = target_format(change->first);
    if (change->count > 1)
        phrase_append(&what, " and %u more", change->count - 1);
    if (first > 0)
        phrase_append(&what, ", the first %u as they were", first);

    log_limiter_log(log->log_limiter, event, &change->origin->client,
                    "function %u wrote %s: %s -> %s", change->origin->function, what.text,
                    format_values(change, change->before, first).text,
                    format_values(change, change->after, first).text);
}

/* If the quotas leave room for none of a write's changes, counts them all as left out. */
static bool skip_all(struct change_log *log, struct change_counts counts)
{
    size_t n_rewritten = counts.n_changes - counts.n_altering;

    if ((counts.n_altering > 0 && log_limiter_has_room(log->log_limiter, &log_event_write)) ||
        (n_rewritten > 0 && log_limiter_has_room(log->log_limiter, &log_event_rewrite)))
        return false;
    log_limiter_skip_many(log->log_limiter, &log_event_write, counts.n_altering);
    log_limiter_skip_many(log->log_limiter, &log_event_rewrite, n_rewritten);
    return true;
}

static void on_write(struct map_observer *observer, const struct applied_write *applied)
{
    struct change_log *log = CONTAINER_OF(observer, struct change_log, observer);

    set_expiry(log);
    if (applied->origin->kind == ORIGIN_MODBUS && !skip_all(log, applied->counts))
        applied_write_visit(applied, log_change, log);
}

static const char *describe_consequence(const struct point *point)
{
    if (point->fallback)
        return "it takes its fallback";
    if (point_is_variable(point))
        return "formulas that use it are stale";
    return point->device->stale_reads == STALE_READS_IGNORE ? "reads of it get no reply"
                                                            : "reads of it get exception 04";
}

/* What only follows another point has no line, as that point has had one. */
static void on_stale(struct map_observer *observer, struct target target, usec_t now)
{
    struct change_log *log = CONTAINER_OF(observer, struct change_log, observer);
    CLEANUP(buffer_clear) struct buffer text = { 0 };
    struct point *point = target.point;
    uint32_t index = point_elements_in(point, target_range(target)).start;
    struct stale_cause cause = stale_cause_of(point, index, now);

    if ((cause.point != point && cause.kind != STALE_NOT_FINITE) ||
        log_limiter_skip(log->log_limiter, &log_event_stale))
        return;
    if (cause.kind == STALE_TOO_OLD && !point_is_polled(point))
        buffer_format(&text, "%s was not written for %g s", target_format(target).text,
                      usec_to_seconds(point->max_age));
    else
        stale_cause_explain(&text, point, index, &cause);
    log_limiter_log(log->log_limiter, &log_event_stale, NULL, "%s; %s", buffer_text(&text),
                    describe_consequence(point));
}

struct change_log *change_log_new(struct event_base *base, struct log_limiter *log_limiter)
{
    CLEANUP(freep) struct change_log *log = malloc(sizeof(*log));

    if (!log)
        return NULL;
    *log = (struct change_log){
        .observer = { .on_write = on_write, .on_stale = on_stale },
        .log_limiter = log_limiter,
        .expiry = evtimer_new(base, on_expiry, log),
        .expiry_due = USEC_NEVER,
    };
    return log->expiry ? TAKE(log) : NULL;
}

void change_log_follow(struct change_log *log, struct map *map)
{
    if (log->map)
        LIST_REMOVE(&log->observer, link);
    log->map = map;
    LIST_INSERT_HEAD(&map->observers, &log->observer, link);
    set_expiry(log);
}

void change_log_free(struct change_log *log)
{
    if (log->map)
        LIST_REMOVE(&log->observer, link);
    event_free(log->expiry);
    free(log);
}

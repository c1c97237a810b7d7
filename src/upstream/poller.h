/*
 * Polls one device. Its points of one period are a group, and one round of a group's reads changes
 * them all together, or none.
 */
#pragma once

#include "map/map.h"
#include "protocol/request.h"
#include "upstream/poll_plan.h"
#include "util/events.h"
#include "util/log_limiter.h"

struct poll_group {
    struct poller *poller;
    struct poll_plan plan;
    usec_t period;
    struct event *timer;
    struct pending_transaction pending;

    usec_t due; /* when the present round was to start */
    usec_t started;
    struct failure failure;      /* the first in the present round */
    struct failure last_failure; /* that of the last round */
    unsigned n_late;             /* rounds in a row that took longer than the period */
    usec_t next_warning;
    bool has_met_04;     /* in the present round; that may pass, unlike 02 and 03 */
    bool is_due_again;   /* as soon as the present round has ended */
    bool is_probing;     /* its unit is down, and no read has got through since */
    uint32_t next_probe; /* the item after the last read that was sent in vain */

    uint64_t n_rounds;
    uint64_t n_failed;
    uint64_t n_overruns;
    usec_t duration; /* of the last round that did not fail */
};

struct poller {
    struct map *map;
    struct device *device;
    struct log_limiter *log_limiter;
    struct poll_item *items;
    struct poll_group *groups;
    size_t n_groups;
};

/* The first rounds start in the next turn. Returns NULL if memory has run out. */
struct poller *poller_new(struct event_base *base, struct map *map, struct device *device,
                          struct log_limiter *log_limiter);
void poller_free(struct poller *poller);
DEFINE_CLEANUP(struct poller, poller_free)

/* It polls no more, but its points still follow the writes. */
void poller_stop(struct poller *poller);

/* The remote device has carried out this write. Follow with map_recompute(). */
void poller_note_write(struct poller *poller, const struct request *request,
                       const struct origin *origin);

/* It may or may not have. The points are stale until they are read. Follow with map_recompute(). */
void poller_note_doubtful_write(struct poller *poller, const struct request *request, usec_t now);

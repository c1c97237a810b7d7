/* All links and pollers. They follow the config, and are the map's gateway. */
#pragma once

#include "dispatch/dispatcher.h"
#include "upstream/link.h"
#include "upstream/poller.h"

struct upstreams {
    struct gateway gateway;
    struct link_context context;
    struct dispatcher *dispatcher; /* for its tracer */
    struct map *map;
    struct link **links; /* by their index in the config; NULL where resources ran out */
    size_t n_links;
    struct poller **pollers;
    size_t n_pollers;
};

struct upstreams *upstreams_new(struct event_base *base, struct dispatcher *dispatcher);

/* Whoever had a pending transaction must have cancelled it. */
void upstreams_free(struct upstreams *upstreams);
DEFINE_CLEANUP(struct upstreams, upstreams_free)

/* Keeps the links whose settings allow it, and starts the polls anew. */
void upstreams_follow(struct upstreams *upstreams, struct map *map,
                      const struct upstream_settings *settings, size_t count);

/* Sends nothing more, and runs the event loop until what is in flight has ended: a second at most.
 */
void upstreams_stop(struct upstreams *upstreams);

/* Until when a new RTU link must wait, or it might take the reply to an old link's request. */
usec_t upstreams_quiet_until(const struct upstreams *upstreams);

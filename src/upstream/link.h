/*
 * One upstream. It has one request in flight at a time, and clients and polls take turns.
 *
 * A request is sent once. Only a read is sent a second time, if its connection is lost.
 */
#pragma once

#include "map/gateway.h"
#include "net/serial/timing.h"
#include "protocol/master.h"
#include "upstream/cache.h"
#include "upstream/channel.h"
#include "upstream/load.h"
#include "upstream/units.h"
#include "util/log_limiter.h"

enum {
    LINK_QUEUE_MAX = 256, /* of requests other than polls, which have one each at most */
    LINK_DESCRIPTORS = 4, /* at most, during a look-up */
};

struct link;

/* What all links share. It outlives them. */
struct link_context {
    struct event_base *base;
    struct worker *worker;
    struct log_limiter *log_limiter;

    /* Called for each transaction that was sent, as it ends, even if its owner has gone. */
    void (*on_end)(struct link_context *context, const struct link *link,
                   const struct pending_transaction *pending);

    struct transaction_queue finished; /* their owners are yet to be told */
    struct event *delivery;            /* calls link_context_deliver() */
    usec_t rtu_quiet_until; /* a reply may come until then on a link that has been closed */
    bool is_stopping;       /* nothing more is sent */
};

/* Tells the owners of the finished transactions. */
void link_context_deliver(struct link_context *context);

/* Has the owner told of a failure, in a later turn. */
void link_context_fail(struct link_context *context, struct pending_transaction *pending,
                       struct failure failure);

struct link {
    struct link_context *context;
    struct upstream_settings settings;
    struct serial_timing timing;
    struct channel channel;
    struct master master;
    struct units units;
    struct cache cache;

    struct transaction_queue clients; /* and local writes */
    struct transaction_queue polls;
    bool is_turn_of_polls;

    bool is_busy;
    struct pending_transaction current; /* a copy, as its owner may go */
    struct transaction_queue in_flight; /* that owner's, until then */
    usec_t sent_at;
    usec_t reply_due;
    usec_t silence_due; /* when the RTU bytes so far are all that will come, or USEC_NEVER */
    usec_t ready_at;    /* for the next request */
    bool was_down;

    int timer_fd; /* libevent's timers may be 4 ms late, which is more than a fast line's gap */
    struct event *timer;
    usec_t timer_due;

    struct load load;
    uint64_t n_cached; /* reads that needed no request of their own */
    uint64_t n_unsent; /* requests that failed before they were sent */
};

/* It starts to connect in the next turn. Returns NULL for lack of memory or descriptors. */
struct link *link_new(struct link_context *context, const struct upstream_settings *settings);

/* What waits is withdrawn, and what is in flight fails. */
void link_free(struct link *link);
DEFINE_CLEANUP(struct link, link_free)

/* After a reload that leaves the link as it is. What waits is withdrawn. */
void link_reconfigure(struct link *link, const struct upstream_settings *settings);

/* These two are as in struct gateway. */
bool link_answer_now(struct link *link, struct transaction *transaction, usec_t cache, usec_t now);
void link_submit(struct link *link, struct pending_transaction *pending, usec_t now);

/* Gives what is in flight no longer than that. */
void link_cut_short(struct link *link, usec_t due);

/* Until when an RTU reply to a request that it has sent may yet come. */
usec_t link_quiet_until(const struct link *link);

/* Up to the present. */
struct load link_load(const struct link *link, usec_t now);

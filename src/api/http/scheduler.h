/*
 * Gives the connections of one server their turns. Only one has a turn in each round of the event
 * loop, so a Modbus request waits for one turn at most.
 */
#pragma once

#include <sys/queue.h>

#include "util/clock.h"
#include "util/events.h"

/* A connection's place in the queue. Fill in the first two. */
struct http_turn {
    struct http_scheduler *scheduler;
    void (*run)(struct http_turn *turn); /* may free what the turn is embedded in */

    TAILQ_ENTRY(http_turn) link;
    bool is_queued;
};

struct http_scheduler {
    TAILQ_HEAD(, http_turn) queue;
    struct event *timer;
    bool yields;      /* after each turn it pauses for as long as that turn took */
    usec_t resume_at; /* the end of that pause */
};

/* Returns false if memory has run out. */
bool http_scheduler_init(struct http_scheduler *scheduler, struct event_base *base, bool yields);
void http_scheduler_clear(struct http_scheduler *scheduler);

/* Has run() called once, after the turns that are already queued. */
void http_turn_request(struct http_turn *turn);
void http_turn_cancel(struct http_turn *turn);

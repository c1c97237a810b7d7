/*
 * The one way to answer a request later, whatever carried it and whatever it waits for.
 *
 * dispatch_request() either answers, or names a backend: something, such as the disk, that the
 * request must wait for. The transport then makes a deferred request and starts it. When the
 * backend has an outcome, the transport gives the same frame to dispatch_request() again, with that
 * outcome.
 *
 * Order: the transport holds the client's later requests back until the outcome has come.
 *
 * Cancellation: the transport frees the deferred request when it closes. No outcome follows.
 *
 * Deadline: the backend is asked to give up when its deadline passes, or when the client has hung
 * up and has waited a second. A serial master always counts as having hung up. If it goes on to
 * another frame, a request that only waits for its reply has reached its deadline.
 *
 * Reload: only the request's bytes are kept, so it goes on waiting. It is checked with the map and
 * the rules that hold when its turn comes. One that is with a remote device gets that reply.
 *
 * Restart: a backend finishes what it has begun before the daemon stops. Any other request on plain
 * TCP is handed over as unanswered input, which the next process starts with `retry_backend`. On
 * the other transports it is cancelled.
 */
#pragma once

#include "dispatch/dispatcher.h"

/* Something that a request can wait for. */
struct backend {
    size_t state_size;     /* of its own state about one request, which starts as zero */
    bool lets_reads_pass;  /* over UDP, where each reply stands alone; writes never pass */
    bool can_be_cut_short; /* what it has begun goes on without the request */

    /* Returns the deadline. The outcome must come later, from the event loop. */
    usec_t (*start)(struct deferred *deferred, usec_t now);

    /*
     * Finishes the request at once, or returns false if it must go on. Called each second once the
     * client has hung up, and for the last time at the deadline.
     */
    bool (*give_up)(struct deferred *deferred, usec_t now);

    /* The request is being freed, without having been finished. May be NULL. */
    void (*cancel)(struct deferred *deferred);
};

/* Waits for nothing: the outcome is OUTCOME_RETRY, in the next turn of the event loop. */
extern const struct backend retry_backend;

/* It must free the deferred request, though `outcome` stays valid until it returns. */
typedef void outcome_callback(void *context, const struct outcome *outcome);

struct deferred_request {
    struct dispatcher *dispatcher;
    const struct backend *backend;
    const struct client *client;
    struct frame frame;
    size_t input_size; /* from the start of the frame; later requests may follow it */
    outcome_callback *on_outcome;
    void *context;
};

struct deferred {
    struct deferred_request request; /* its frame points into a copy of the input */
    bool is_waiting;                 /* started, and not yet finished */
    usec_t deadline;
    usec_t next_check; /* USEC_NEVER unless it is in the dispatcher's list */
    TAILQ_ENTRY(deferred) link;
    max_align_t state[]; /* the backend's, and then the input */
};

/* Nothing happens until it is started. Returns NULL if memory has run out. */
struct deferred *deferred_new(const struct deferred_request *request);
void deferred_start(struct deferred *deferred, usec_t now);
void deferred_free(struct deferred *deferred);
DEFINE_CLEANUP(struct deferred, deferred_free)

/* The client can take no reply any more. If the backend allows it, the deadline is now. */
void deferred_cut_short(struct deferred *deferred, usec_t now);

/* For the backend. The request has been freed when this returns. */
void deferred_finish_and_free(struct deferred *deferred, struct outcome outcome);

/* For the dispatcher's timer. Has the backends give up what has waited too long. */
void deferred_check_deadlines(struct dispatcher *dispatcher, usec_t now);

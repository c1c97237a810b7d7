/*
 * Where every transport brings its frames. The dispatcher answers, counts, logs and traces them,
 * so all of that is the same whatever carried a request.
 */
#pragma once

#include "dispatch/answer.h"
#include "dispatch/client.h"
#include "dispatch/refusal_log.h"
#include "dispatch/trace.h"
#include "protocol/frame.h"

/* For the metrics. */
struct totals {
    struct function_counts for_no_device;
    uint64_t exceptions[UINT8_MAX + 1]; /* a remote device may give any */
    uint64_t ignored_stale_reads;
    uint64_t ignored_unknown_units;
    uint64_t denied_requests;
    uint64_t denied_datagrams;
    uint64_t crc_errors;
    uint64_t accepted;
};

/* The deferred requests by their next check, and the timer for it; see dispatch/deferred.h. */
struct deadlines {
    TAILQ_HEAD(deferred_list, deferred) list;
    usec_t timer_due;
    void (*set_timer)(void *context, usec_t due);
    void *context;
};

struct dispatcher {
    struct map *map;
    struct commit_queue *commit_queue;
    const struct backend *disk;     /* what a retained write waits for */
    const struct backend *upstream; /* and a request for a remote device */
    struct deadlines deadlines;
    struct log_limiter *log_limiter;
    struct tracer *tracer; /* NULL while nothing is traced */
    struct counts counts;
    struct endpoint last_refused; /* who may have gone since */
    struct past_refusal last_refusal;
    struct refusal_log refusal_log;
    struct totals totals;
    struct diagnostics diagnostics; /* of all clients on the network */
};

static inline struct diagnostics *client_diagnostics(const struct client *client,
                                                     struct dispatcher *dispatcher)
{
    return client->diagnostics ? client->diagnostics : &dispatcher->diagnostics;
}

static inline struct request_context client_request_context(const struct client *client,
                                                            struct dispatcher *dispatcher,
                                                            const struct frame *frame, usec_t now)
{
    usec_t waited = client_waited(client, now);

    return (struct request_context){
        .listen_index = client->listen_index,
        .unit = frame->unit,
        .pdu = frame->pdu,
        .size = frame->pdu_size,
        .client = &client->address,
        .time = now,
        .grant = &client->grant,
        .diagnostics = client_diagnostics(client, dispatcher),
        .is_broadcast = frame->is_broadcast,
        .waited = waited,
        .is_late = !frame->has_begun && (waited > WAIT_MAX || client_has_left(client, waited)),
    };
}

/* Call once, with the function that has deferred_check_deadlines() called at that time. */
void dispatcher_use_timer(struct dispatcher *dispatcher,
                          void (*set_timer)(void *context, usec_t due), void *context);

/* Counts follow a device's name into the new map. */
void dispatcher_change_map(struct dispatcher *dispatcher, struct map *map);

struct dispatch_result {
    size_t reply_size;             /* 0 for no reply */
    const struct backend *backend; /* if not NULL, nothing has been done: defer the request */
};

/*
 * Answers, counts, logs and traces a request. `outcome` is NULL unless the request has been
 * deferred. `reply` has room for a frame.
 */
struct dispatch_result dispatch_request(struct dispatcher *dispatcher, struct client *client,
                                        const struct frame *frame, usec_t now,
                                        const struct outcome *outcome, uint8_t *reply);

void dispatcher_trace(const struct dispatcher *dispatcher, const struct client *client,
                      enum exchange_kind kind, const uint8_t *bytes, size_t size, usec_t now);
void dispatcher_trace_own(const struct dispatcher *dispatcher, const struct device *device,
                          const struct transaction *transaction, usec_t now);
void dispatch_overheard(struct dispatcher *dispatcher, const struct client *client,
                        const struct frame *frame, usec_t now);

/* Counts, logs and traces a request for one of our devices that its master no longer waits for. */
void dispatch_abandoned(struct dispatcher *dispatcher, const struct client *client,
                        const struct frame *frame, usec_t now, const char *reason);

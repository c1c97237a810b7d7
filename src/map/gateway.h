/*
 * How requests reach upstream devices. upstream/upstreams.h provides this; clients, the API and
 * MQTT use it.
 */
#pragma once

#include <sys/queue.h>

#include "map/device.h"
#include "protocol/transaction.h"

/* Its owner fills in the first four, and leaves the rest zero. */
struct pending_transaction {
    struct transaction transaction;
    struct origin origin; /* its time in the queue counts from here */

    /*
     * Called once, from the event loop, when the transaction has its reply or its failure. A write
     * has by then been applied to the points that mirror its cells. It may now be freed or reused.
     */
    void (*finish)(struct pending_transaction *pending);

    /* Asked just before it is sent. May be NULL. */
    bool (*is_abandoned)(struct pending_transaction *pending, usec_t now);

    struct transaction_queue *queue; /* that it is in, or NULL */
    TAILQ_ENTRY(pending_transaction) link;
    const struct device *device; /* NULL after a reload */
    usec_t cache;                /* that device's */
    usec_t deadline;             /* for sending it */
    bool was_sent;
};

struct transaction_queue {
    TAILQ_HEAD(, pending_transaction) list;
    size_t count;
};

void transaction_queue_init(struct transaction_queue *queue);

/* These take it out of any other queue. */
void transaction_queue_append(struct transaction_queue *queue, struct pending_transaction *pending);
void transaction_queue_prepend(struct transaction_queue *queue,
                               struct pending_transaction *pending);

/* Its finish() won't be called. If it has been sent, its write still reaches the polled points. */
void pending_transaction_cancel(struct pending_transaction *pending);

struct gateway {
    /* Returns true if the transaction needs no turn on the link, and has its reply or failure. */
    bool (*answer_now)(struct gateway *gateway, const struct device *device,
                       struct transaction *transaction, usec_t now);

    void (*submit)(struct gateway *gateway, const struct device *device,
                   struct pending_transaction *pending, usec_t now);
};

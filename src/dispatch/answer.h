/* Carries out a Modbus request: a PDU in, a PDU out. */
#pragma once

#include "dispatch/access.h"
#include "dispatch/refusal.h"
#include "dispatch/usage.h"
#include "map/write/commit_queue.h"
#include "protocol/diagnostics.h"

enum outcome_kind {
    OUTCOME_RETRY,      /* nothing was done; it is taken like a new request */
    OUTCOME_GIVEN_UP,   /* likewise, but its client is no longer waiting; a write is refused */
    OUTCOME_DECIDED,    /* it has been carried out, or refused */
    OUTCOME_NOT_STORED, /* the disk failed, which stops it only if it still needs the disk */
    OUTCOME_FORWARDED,  /* it has been to the remote device, or has failed to get there */
};

/* What became of a deferred request while it waited. */
struct outcome {
    enum outcome_kind kind;
    struct refusal refusal;                /* with OUTCOME_DECIDED */
    const struct transaction *transaction; /* with OUTCOME_FORWARDED */
};

struct request_context {
    int listen_index;
    uint8_t unit;
    const uint8_t *pdu;
    size_t size; /* at least 1 */
    const struct endpoint *client;
    usec_t time;
    const struct grant *grant; /* needed only if the map has access rules */
    struct diagnostics *diagnostics;
    bool is_broadcast;             /* it gets no reply, and its caller counts it on the bus */
    const struct outcome *outcome; /* NULL unless it was deferred */
    usec_t waited;                 /* at most, since it arrived */
    bool is_late;                  /* its sender will have given up, so a write is refused */
    struct usage *usage;           /* notes what it reads and writes; may be NULL */
};

/*
 * Returns the reply's size, or 0 if there is to be no reply. Nothing changes unless every check
 * passes, which leaves `refusal->kind` at REFUSAL_NONE. REFUSAL_DEFERRED and REFUSAL_FORWARDED
 * mean that nothing has been done yet.
 */
size_t answer_request(struct map *map, const struct request_context *context,
                      uint8_t reply[static PDU_SIZE_MAX], struct refusal *refusal);

/* Checks a request, and gives its write to the commit queue. */
struct refusal answer_dry_run(struct map *map, const struct request_context *context,
                              struct commit_queue *commit_queue);

/* The device whose remote the request must go to, if it passes all checks. Otherwise NULL. */
const struct device *answer_find_forwarder(struct map *map, const struct request_context *context);

/* The request as it is to go to that device's remote. */
void answer_make_transaction(struct transaction *transaction, const struct device *device,
                             const struct request_context *context);

/* Who the request's writes are from. */
struct origin answer_origin(const struct request_context *context);

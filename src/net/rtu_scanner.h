/* Finds the requests in a run of RTU bytes, and counts, logs and traces whatever else is there. */
#pragma once

#include "dispatch/dispatcher.h"
#include "protocol/rtu.h"

struct rtu_scanner {
    struct dispatcher *dispatcher;
    struct client *client;
    const struct bitset *ours;
    enum rtu_wait_policy wait_policy;
    usec_t now;
    const uint8_t *input;
    size_t size;
    size_t noise_size; /* right before the request that it last found, but for stray bytes */
};

/* Moves `offset` to the next request, for any unit. Returns false if no whole request is left. */
bool rtu_scanner_next(struct rtu_scanner *scanner, size_t *offset, struct frame *frame);

/* Drops an unfinished frame that has timed out, and reports it as noise. */
void rtu_scanner_give_up(struct rtu_scanner *scanner);

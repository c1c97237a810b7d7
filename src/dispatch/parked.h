/* A client's unanswered input, while the write at its start waits for the disk. */
#pragma once

#include "dispatch/dispatcher.h"

/* `outcome` is for dispatch_request(), which the frame can now be given to again. */
typedef void parked_callback(void *context, const struct refusal *outcome);

struct parked {
    struct pending_write pending;
    struct dispatcher *dispatcher;
    const struct client *client;
    parked_callback *on_outcome;
    void *context;
    struct frame frame; /* at the start of `input` */
    struct refusal outcome;
    size_t size;
    uint8_t input[];
};

/*
 * Copies `size` bytes from the start of the frame. Nothing happens until the pending write is
 * submitted.
 */
struct parked *parked_new(struct dispatcher *dispatcher, const struct client *client,
                          const struct frame *frame, size_t size, parked_callback *on_outcome,
                          void *context);
void parked_free(struct parked *parked);
DEFINE_CLEANUP(struct parked, parked_free)

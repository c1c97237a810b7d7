/* A client's unanswered input, while the write at its start waits for the disk. */
#pragma once

#include "dispatch/dispatcher.h"

/* `outcome` is for dispatch_request(), which the frame can now be given to again. */
typedef void deferred_callback(void *context, const struct outcome *outcome);

struct deferred {
    struct pending_write pending;
    struct dispatcher *dispatcher;
    const struct client *client;
    deferred_callback *on_outcome;
    void *context;
    struct frame frame; /* at the start of `input` */
    struct refusal refusal;
    size_t size;
    uint8_t input[];
};

/*
 * Copies `size` bytes from the start of the frame. Nothing happens until the pending write is
 * submitted.
 */
struct deferred *deferred_new(struct dispatcher *dispatcher, const struct client *client,
                              const struct frame *frame, size_t size, deferred_callback *on_outcome,
                              void *context);
void deferred_free(struct deferred *deferred);
DEFINE_CLEANUP(struct deferred, deferred_free)

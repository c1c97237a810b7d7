/* A connection's unanswered input, while the write at its start waits for the disk. */
#pragma once

#include "net/client.h"

/* `verdict` is for stream_answer(), which the input can now be given to again. */
typedef void parked_callback(void *context, const struct refusal *verdict);

struct parked {
    struct pledge pledge;
    struct desk *desk;
    const struct client *client;
    parked_callback *on_verdict;
    void *context;
    struct refusal verdict;
    size_t size;
    uint8_t input[];
};

/* `input` starts with a whole frame. Nothing happens until the pledge is submitted. */
struct parked *parked_new(struct desk *desk, const struct client *client, const uint8_t *input,
                          size_t size, parked_callback *on_verdict, void *context);
void parked_free(struct parked *parked);
DEFINE_CLEANUP(struct parked, parked_free)

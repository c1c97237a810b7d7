/* Answers the frames in a run of bytes, in the client's framing. No socket is involved. */
#pragma once

#include "dispatch/dispatcher.h"
#include "protocol/mbap.h"
#include "protocol/rtu.h"

/* The most that the requests in `input_size` bytes can be answered with. */
#define STREAM_OUTPUT_SIZE(input_size) ((input_size) / RTU_FRAME_SIZE_MIN * MBAP_FRAME_SIZE_MAX)

/* Longer than a converter pauses in a frame, and shorter than a master waits for a reply. */
#define STREAM_SILENCE_USEC (USEC_PER_SECOND / 10)

struct stream_result {
    size_t consumed; /* what is left is the start of a frame */
    size_t produced;
    size_t n_requests;
    const uint8_t *skipped;        /* the first frame of another protocol, if any */
    const struct backend *backend; /* what is left starts with `frame`, which must wait for it */
    bool broken; /* what is left has an impossible `frame.length`, so nothing more can follow */
    struct frame frame;

    /*
     * If not 0, what is left looks like the start of a long RTU frame, but from this offset on is a
     * whole request. If STREAM_SILENCE_USEC pass with no more input, that is what it is.
     */
    size_t hidden_request;
};

/* How many of `size` new bytes to take in one turn. */
size_t stream_limit_turn(const struct dispatcher *dispatcher, const struct client *client,
                         size_t size);

/* `output` has room for STREAM_OUTPUT_SIZE(size) bytes. An `outcome` is for the first frame. */
struct stream_result stream_answer(struct dispatcher *dispatcher, struct client *client, usec_t now,
                                   const struct outcome *outcome, const uint8_t *input, size_t size,
                                   uint8_t *output);

/* What the input starts with, as a turn that has answered nothing. */
struct stream_result stream_peek(const struct client *client, const uint8_t *input, size_t size);

/* Prepares a handed-over client for its input. `first` is what stream_peek() makes of that. */
void stream_resume(const struct dispatcher *dispatcher, struct client *client,
                   struct stream_result *first, size_t size);

/* Warns, once for each client, if a turn's input seems to be another protocol than Modbus TCP. */
void stream_warn_if_wrong_protocol(struct dispatcher *dispatcher, struct client *client,
                                   const struct stream_result *turn, const uint8_t *input,
                                   size_t size);

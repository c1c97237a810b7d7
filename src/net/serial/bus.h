/*
 * The server's side of a serial bus: when to receive, when to reply, and when to stay silent. It
 * has no descriptor and no timer; its owner passes in the bytes and the time.
 */
#pragma once

#include "dispatch/deferred.h"
#include "net/serial/timing.h"
#include "protocol/rtu.h"

enum {
    BUS_INPUT_SIZE = 4 * RTU_FRAME_SIZE_MAX
};

/* The reply that we expect to hear ourselves. */
struct echo {
    size_t size;
    size_t n_heard;
    size_t n_strays;
    usec_t due; /* 0 until bus_work() has told the time */
};

struct bus {
    struct dispatcher *dispatcher;
    struct client client;
    struct diagnostics diagnostics;
    struct device_diagnostics slots[DIAGNOSTICS_SLOTS];
    void (*send)(struct bus *bus, const uint8_t *bytes, size_t size);
    void (*resume)(struct bus *bus); /* bus_work() has something to do again */
    bool has_echo;
    struct serial_timing timing;
    usec_t reply_delay; /* the least from a request's end to its reply; it may change */

    uint8_t input[BUS_INPUT_SIZE];
    size_t input_size;
    usec_t last_byte;
    usec_t request_end; /* of the last request that was for us to answer */
    uint8_t reply[RTU_FRAME_SIZE_MAX];
    size_t held_size; /* of that reply, while it waits for reply_delay; else 0 */
    struct echo echo;

    struct deferred *deferred; /* later input waits behind it */
    usec_t deferred_at;
};

/* Fill in `send` and `resume` afterwards. */
void bus_init(struct bus *bus, struct dispatcher *dispatcher,
              const struct serial_settings *settings);

/* Forgets what is under way. */
void bus_reset(struct bus *bus);

/* size <= RTU_FRAME_SIZE_MAX */
void bus_receive(struct bus *bus, const uint8_t *bytes, size_t size, usec_t now);

/* Does what is due, and returns when to be called again, or USEC_NEVER. */
usec_t bus_work(struct bus *bus, usec_t now);

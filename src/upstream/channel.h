/*
 * The connection or serial port under a link, which is kept open. One that is lost is opened again
 * at once; one that can't be opened is tried again, at last each second.
 */
#pragma once

#include "upstream/opener.h"

enum channel_state {
    CHANNEL_CONNECTING, /* and nothing has failed yet, so it is worth waiting for */
    CHANNEL_OPEN,
    CHANNEL_DOWN,
};

/* Fill in the first four; the rest starts as zero. */
struct channel {
    const struct upstream_settings *settings;
    struct worker *worker;

    /* These are called only from the event loop, channel_read() and channel_reject_input(). */
    void (*on_change)(struct channel *channel);
    void (*on_input)(struct channel *channel, const uint8_t *bytes, size_t size);

    enum channel_state state;
    usec_t since;
    struct failure failure; /* why it is down */
    struct phrase error;    /* why it was last down or lost */
    uint64_t n_connects;

    int fd;
    struct opener *opener;
    struct event *readable;
    struct event *timer;
    usec_t retry_delay;
    usec_t opened;
    unsigned n_early_ends; /* connections in a row that were lost early, and without a reply */
};

/* Returns false if memory has run out. Either way, it must be cleared. */
bool channel_start(struct channel *channel, struct event_base *base);
void channel_clear(struct channel *channel);

/* Closes it before it opens another. There is no call of on_change() for the closing. */
void channel_reopen(struct channel *channel, const char *reason);

/* Returns how many bytes have gone. Anything but all of them has led to channel_reopen(). */
size_t channel_send(struct channel *channel, const uint8_t *bytes, size_t size);

/* The device has replied, so it is not one that turns us away. */
void channel_note_reply(struct channel *channel);

/* It has brought nonsense. Like channel_reopen(), but it goes down if that keeps happening. */
void channel_reject_input(struct channel *channel);

/* Whether input, or the end of it, waits to be read. */
bool channel_has_input(const struct channel *channel);

/* Reads now what the event loop would read soon. It must be open. */
void channel_read(struct channel *channel);

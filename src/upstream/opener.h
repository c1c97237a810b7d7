/* Opens an upstream's TCP connection or serial port, without blocking the loop. */
#pragma once

#include "protocol/failure.h"
#include "upstream/settings.h"
#include "util/worker.h"

struct opening {
    int fd; /* -1 after a failure */
    struct failure failure;
    struct phrase error; /* the same with all that is known */
};

/* It takes over the descriptor, and must free the opener. */
typedef void opener_callback(void *context, const struct opening *opening);

struct opener;

/*
 * The callback comes later, from the event loop. Serial ports are opened by the worker. Returns
 * NULL if memory has run out.
 */
struct opener *opener_new(struct event_base *base, struct worker *worker,
                          const struct upstream_settings *settings, opener_callback *on_done,
                          void *context);

/* No callback follows. */
void opener_free(struct opener *opener);
DEFINE_CLEANUP(struct opener, opener_free)

/* A serial port is closed a little later, but before the worker opens another. */
void opener_close_port(struct worker *worker, int fd);

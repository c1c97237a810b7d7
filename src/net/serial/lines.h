/* The server's serial ports, as a set that follows the config. */
#pragma once

#include "net/serial/serial.h"

TAILQ_HEAD(serials, serial);

struct lines {
    struct event_base *base;
    struct dispatcher *dispatcher;
    struct worker *worker; /* made when the first port is */
    struct serials serials;
    struct serials fresh;
};

void lines_init(struct lines *lines, struct event_base *base, struct dispatcher *dispatcher);
void lines_clear(struct lines *lines);

/* A change is prepared, which fails only for lack of memory or descriptors, and then either made or
 * dropped. */
bool lines_prepare(struct lines *lines, const struct listener_settings *wanted, size_t count);
void lines_settle(struct lines *lines, bool is_made);

/* After the dispatcher has a new map. */
void lines_reconfigure(struct lines *lines);

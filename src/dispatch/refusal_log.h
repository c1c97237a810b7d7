/* Logs a client's first refusal of each class, and the later ones only for debugging. */
#pragma once

#include "dispatch/client.h"
#include "util/log_limiter.h"

/* A class of refusal that an address has lately had logged, on whichever connection. */
struct repeat {
    struct in6_addr host;
    uint64_t class;
    usec_t since;
    unsigned count;
};

/* All-zero is ready. */
struct refusal_log {
    struct repeat repeats[64];
};

/* Of the client's last refusal. */
void refusal_log_add(struct refusal_log *log, struct log_limiter *limiter, struct client *client,
                     const struct map *map);

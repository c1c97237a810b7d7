/* What a reload has changed, and which clients will notice, for its report. */
#pragma once

#include "config/config.h"
#include "daemon/reload/losses.h"
#include "net/server.h"

/* All-zero is empty. */
struct reload_diff {
    struct losses losses;
    struct buffer listeners; /* as they were before the reload */
    uint64_t n_closed;       /* the count of denied connections before the reload */
    struct notes *changed;
    struct notes warnings;
};

/* Just before anything changes. Returns false if memory has run out. */
bool reload_diff_begin(struct reload_diff *diff, const struct server *server);

/* Just after the change-over, with `losses` found and `changed` set. */
void reload_diff_finish(struct reload_diff *diff, const struct server *server,
                        const struct config *before, const struct config *after);

void reload_diff_clear(struct reload_diff *diff);

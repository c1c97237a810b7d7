/* What clients will notice of a reload, for its report. */
#pragma once

#include "config/config.h"
#include "daemon/reload/losses.h"
#include "net/server.h"

/* All-zero is empty. */
struct effects {
    struct losses losses;
    struct buffer listeners; /* as they were */
    uint64_t n_closed;       /* connections that had been denied, as it was */
    struct notes *changed;
    struct notes warnings;
};

/* Just before anything changes. Returns false if memory has run out. */
bool effects_note_before(struct effects *effects, const struct server *server);

/* Just after the change-over, with `losses` found and `changed` set. */
void effects_list(struct effects *effects, const struct server *server, const struct config *old,
                  const struct config *new);

void effects_clear(struct effects *effects);

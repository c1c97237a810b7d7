/* How busy a link has been of late. */
#pragma once

#include <stdbool.h>

#include "util/usec.h"

/* Set `since` and `updated` to the present, and leave the rest zero. */
struct load {
    usec_t since;
    usec_t updated;
    usec_t busy;   /* in all, up to `updated` */
    double recent; /* the same as a share, in which older time counts for less */
};

/* Accounts for the time from the last call up to `now`. */
void load_update(struct load *load, bool was_busy, usec_t now);

/* From 0 to 1, over about the last ten seconds. */
double load_share(const struct load *load);

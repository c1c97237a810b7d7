/* What a reload takes from a client that goes on as before. */
#pragma once

#include "map/carry.h"
#include "map/usage.h"

struct losses {
    const struct map *old;
    const struct map *new;
    bool rules_differ;
    struct buffer gone;      /* old points that are removed, moved or encoded anew, as pointers */
    struct buffer read_only; /* those that could be written, and no longer can */
};

/* Returns 0 or -ENOMEM. The maps must outlive it. */
int losses_find(struct losses *losses, const struct carry *carry, const struct map *old,
                const struct map *new);
void losses_clear(struct losses *losses);

/*
 * The first that concerns a client, as in "uses unit id 255, which no longer reaches boiler"; or
 * nothing. The grant is that of the new rules.
 */
struct phrase losses_explain(const struct losses *losses, const struct usage *usage,
                             const struct grant *grant);

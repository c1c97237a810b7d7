/* Warnings about what a connected client reads or writes, and a reload removes or changes. */
#pragma once

#include "dispatch/access.h"
#include "dispatch/usage.h"
#include "map/migration.h"

enum loss {
    LOSS_REMOVED,
    LOSS_ALTERED, /* moved, or encoded anew */
    LOSS_READ_ONLY,
    LOSS_KIND_COUNT,
};

struct losses {
    const struct map *old;
    const struct map *next;
    bool rules_differ;
    struct buffer points[LOSS_KIND_COUNT]; /* pointers to old ones, sorted */
};

/* Returns 0 or -ENOMEM. The maps must outlive it. */
int losses_find(struct losses *losses, const struct migration *migration, const struct map *old,
                const struct map *next);
void losses_clear(struct losses *losses);

/* What one client uses, with its grant under the new rules. */
struct client_usage {
    const struct endpoint *address;
    const struct usage *usage;
    const struct grant *grant;
    struct device *const *old_units; /* the devices that it reaches, by unit id */
    struct device *const *next_units;
};

/* Lines such as "client 10.0.0.7:49152 uses unit id 255, which no longer reaches boiler". */
void losses_list(struct notes *lines, const struct losses *losses,
                 const struct client_usage *client);

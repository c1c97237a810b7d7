/* Who is connected from where, kept so as to choose whom to close when there is no room. */
#pragma once

#include <netinet/in.h>

#include <sys/queue.h>

#include "util/clock.h"

struct host;

/* The lower gives way first. */
enum standing {
    STANDING_DENIED, /* its certificate is good, but no rule gives its role anything */
    STANDING_ORDINARY,
    STANDING_PRIORITY,
};

/* Lives inside a connection. */
struct roster_entry {
    TAILQ_ENTRY(roster_entry) link;
    struct host *host;
    usec_t last_active;
    struct roster_entry *next_to_visit; /* for a walk that changes the roster as it goes */
};

/* An all-zero roster is empty and ready. */
struct roster {
    void *tree; /* hosts by address */
    LIST_HEAD(, host) hosts;
    size_t count;
};

/* Returns 0 or -ENOMEM. */
int roster_add(struct roster *roster, struct roster_entry *entry, struct in6_addr address,
               enum standing standing, usec_t now);
void roster_remove(struct roster *roster, struct roster_entry *entry);
void roster_touch(struct roster_entry *entry, usec_t now);

/* These walk the entries, address by address, and end with NULL. */
struct roster_entry *roster_first(const struct roster *roster);
struct roster_entry *roster_next(const struct roster_entry *entry);

/*
 * Within the lowest standing, the longest-idle entry of the address that holds the most; between
 * such addresses, the longest idle of all. Those with priority are left out, so it may be NULL.
 */
struct roster_entry *roster_choose_victim(const struct roster *roster);

/* The longest-idle entry with priority at this address, or NULL. */
struct roster_entry *roster_idlest_with_priority(const struct roster *roster,
                                                 struct in6_addr address);

enum standing roster_standing(const struct roster_entry *entry);

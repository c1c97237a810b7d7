/* The open connections by address, ordered so as to choose which to evict when there is no room. */
#pragma once

#include <netinet/in.h>
#include <sys/queue.h>

#include "util/usec.h"

struct host;

/* A connection of a lower class is evicted first. */
enum eviction_class {
    EVICTION_CLASS_DENIED, /* its certificate is good, but no rule gives its role anything */
    EVICTION_CLASS_ORDINARY,
    EVICTION_CLASS_PRIORITY,
};

/* Lives inside a connection. */
struct connection_entry {
    TAILQ_ENTRY(connection_entry) link;
    struct host *host;
    usec_t last_active;
    struct connection_entry *next_to_visit; /* for a walk that changes the table as it goes */
};

/* An all-zero table is empty and ready. */
struct connection_table {
    void *tree; /* hosts by address */
    LIST_HEAD(, host) hosts;
    size_t count;
};

/* Returns 0 or -ENOMEM. */
int connection_table_add(struct connection_table *table, struct connection_entry *entry,
                         struct in6_addr address, enum eviction_class eviction_class, usec_t now);
void connection_table_remove(struct connection_table *table, struct connection_entry *entry);
void connection_table_touch(struct connection_entry *entry, usec_t now);

/* These walk the entries, address by address, and end with NULL. */
struct connection_entry *connection_table_first(const struct connection_table *table);
struct connection_entry *connection_table_next(const struct connection_entry *entry);

/*
 * Within the lowest eviction class, the longest-idle entry of the address that holds the most;
 * between such addresses, the longest idle of all. Those with priority are left out, so it may be
 * NULL.
 */
struct connection_entry *connection_table_choose_victim(const struct connection_table *table);

/* The longest-idle entry with priority at this address, or NULL. */
struct connection_entry *connection_table_idlest_with_priority(const struct connection_table *table,
                                                               struct in6_addr address);

enum eviction_class connection_table_class_of(const struct connection_entry *entry);

#include "net/tcp/connection_table.h"

#include <errno.h>
#include <search.h>
#include <stdbool.h>

#include "util/macros.h"

/* An address has one of these for each eviction class that its connections have. */
struct host {
    struct in6_addr address;
    enum eviction_class eviction_class;
    LIST_ENTRY(host) link;
    TAILQ_HEAD(, connection_entry) entries; /* the longest idle first */
    size_t count;
};

static int compare_hosts(const void *left, const void *right)
{
    const struct host *a = left;
    const struct host *b = right;

    return a->eviction_class != b->eviction_class
               ? COMPARE(a->eviction_class, b->eviction_class)
               : memcmp(&a->address, &b->address, sizeof(a->address));
}

static struct host *find_or_add_host(struct connection_table *table, struct in6_addr address,
                                     enum eviction_class eviction_class)
{
    struct host **known =
        tfind(&(struct host){ .address = address, .eviction_class = eviction_class }, &table->tree,
              compare_hosts);

    if (known)
        return *known;

    CLEANUP(freep) struct host *host = calloc(1, sizeof(*host));
    if (!host)
        return NULL;
    host->address = address;
    host->eviction_class = eviction_class;
    TAILQ_INIT(&host->entries);
    if (!tsearch(host, &table->tree, compare_hosts))
        return NULL;
    LIST_INSERT_HEAD(&table->hosts, host, link);
    return TAKE(host);
}

int connection_table_add(struct connection_table *table, struct connection_entry *entry,
                         struct in6_addr address, enum eviction_class eviction_class, usec_t now)
{
    struct host *host = find_or_add_host(table, address, eviction_class);

    if (!host)
        return -ENOMEM;

    *entry = (struct connection_entry){ .host = host, .last_active = now };
    TAILQ_INSERT_TAIL(&host->entries, entry, link);
    host->count++;
    table->count++;
    return 0;
}

void connection_table_remove(struct connection_table *table, struct connection_entry *entry)
{
    struct host *host = TAKE(entry->host);

    TAILQ_REMOVE(&host->entries, entry, link);
    table->count--;
    if (--host->count > 0)
        return;

    tdelete(host, &table->tree, compare_hosts);
    LIST_REMOVE(host, link);
    free(host);
}

void connection_table_touch(struct connection_entry *entry, usec_t now)
{
    entry->last_active = now;
    TAILQ_REMOVE(&entry->host->entries, entry, link);
    TAILQ_INSERT_TAIL(&entry->host->entries, entry, link);
}

struct connection_entry *connection_table_first(const struct connection_table *table)
{
    return LIST_EMPTY(&table->hosts) ? NULL : TAILQ_FIRST(&LIST_FIRST(&table->hosts)->entries);
}

struct connection_entry *connection_table_next(const struct connection_entry *entry)
{
    const struct host *next_host = LIST_NEXT(entry->host, link);

    if (TAILQ_NEXT(entry, link))
        return TAILQ_NEXT(entry, link);
    return next_host ? TAILQ_FIRST(&next_host->entries) : NULL;
}

static bool is_better_victim(const struct connection_entry *a, const struct connection_entry *b)
{
    if (a->host->eviction_class != b->host->eviction_class)
        return a->host->eviction_class < b->host->eviction_class;
    if (a->host->count != b->host->count)
        return a->host->count > b->host->count;
    return a->last_active < b->last_active;
}

struct connection_entry *connection_table_choose_victim(const struct connection_table *table)
{
    struct connection_entry *victim = NULL;
    const struct host *host;

    LIST_FOREACH(host, &table->hosts, link) {
        struct connection_entry *idlest = TAILQ_FIRST(&host->entries);
        if (host->eviction_class != EVICTION_CLASS_PRIORITY &&
            (!victim || is_better_victim(idlest, victim)))
            victim = idlest;
    }
    return victim;
}

struct connection_entry *connection_table_idlest_with_priority(const struct connection_table *table,
                                                               struct in6_addr address)
{
    struct host **known =
        tfind(&(struct host){ .address = address, .eviction_class = EVICTION_CLASS_PRIORITY },
              &table->tree, compare_hosts);

    return known ? TAILQ_FIRST(&(*known)->entries) : NULL;
}

enum eviction_class connection_table_class_of(const struct connection_entry *entry)
{
    return entry->host->eviction_class;
}

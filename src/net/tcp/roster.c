#include "net/tcp/roster.h"

#include <errno.h>
#include <search.h>
#include <stdbool.h>

#include "util/macros.h"

/* An address has one of these for each standing that its connections have. */
struct host {
    struct in6_addr address;
    enum standing standing;
    LIST_ENTRY(host) link;
    TAILQ_HEAD(, roster_entry) entries; /* the longest idle first */
    size_t count;
};

static int compare_hosts(const void *left, const void *right)
{
    const struct host *a = left;
    const struct host *b = right;

    return a->standing != b->standing ? COMPARE(a->standing, b->standing)
                                      : memcmp(&a->address, &b->address, sizeof(a->address));
}

static struct host *find_or_add_host(struct roster *roster, struct in6_addr address,
                                     enum standing standing)
{
    struct host **known = tfind(&(struct host){ address, standing }, &roster->tree, compare_hosts);

    if (known)
        return *known;

    CLEANUP(freep) struct host *host = calloc(1, sizeof(*host));
    if (!host)
        return NULL;
    host->address = address;
    host->standing = standing;
    TAILQ_INIT(&host->entries);
    if (!tsearch(host, &roster->tree, compare_hosts))
        return NULL;
    LIST_INSERT_HEAD(&roster->hosts, host, link);
    return TAKE(host);
}

int roster_add(struct roster *roster, struct roster_entry *entry, struct in6_addr address,
               enum standing standing, usec_t now)
{
    struct host *host = find_or_add_host(roster, address, standing);

    if (!host)
        return -ENOMEM;

    *entry = (struct roster_entry){ .host = host, .last_active = now };
    TAILQ_INSERT_TAIL(&host->entries, entry, link);
    host->count++;
    roster->count++;
    return 0;
}

void roster_remove(struct roster *roster, struct roster_entry *entry)
{
    struct host *host = TAKE(entry->host);

    TAILQ_REMOVE(&host->entries, entry, link);
    roster->count--;
    if (--host->count > 0)
        return;

    tdelete(host, &roster->tree, compare_hosts);
    LIST_REMOVE(host, link);
    free(host);
}

void roster_touch(struct roster_entry *entry, usec_t now)
{
    entry->last_active = now;
    TAILQ_REMOVE(&entry->host->entries, entry, link);
    TAILQ_INSERT_TAIL(&entry->host->entries, entry, link);
}

struct roster_entry *roster_first(const struct roster *roster)
{
    return LIST_EMPTY(&roster->hosts) ? NULL : TAILQ_FIRST(&LIST_FIRST(&roster->hosts)->entries);
}

struct roster_entry *roster_next(const struct roster_entry *entry)
{
    const struct host *next_host = LIST_NEXT(entry->host, link);

    if (TAILQ_NEXT(entry, link))
        return TAILQ_NEXT(entry, link);
    return next_host ? TAILQ_FIRST(&next_host->entries) : NULL;
}

static bool is_better_victim(const struct roster_entry *a, const struct roster_entry *b)
{
    if (a->host->standing != b->host->standing)
        return a->host->standing < b->host->standing;
    if (a->host->count != b->host->count)
        return a->host->count > b->host->count;
    return a->last_active < b->last_active;
}

struct roster_entry *roster_choose_victim(const struct roster *roster)
{
    struct roster_entry *victim = NULL;
    const struct host *host;

    LIST_FOREACH(host, &roster->hosts, link) {
        struct roster_entry *idlest = TAILQ_FIRST(&host->entries);
        if (host->standing != STANDING_PRIORITY && (!victim || is_better_victim(idlest, victim)))
            victim = idlest;
    }
    return victim;
}

struct roster_entry *roster_idlest_with_priority(const struct roster *roster,
                                                 struct in6_addr address)
{
    struct host **known =
        tfind(&(struct host){ address, STANDING_PRIORITY }, &roster->tree, compare_hosts);

    return known ? TAILQ_FIRST(&(*known)->entries) : NULL;
}

enum standing roster_standing(const struct roster_entry *entry)
{
    return entry->host->standing;
}

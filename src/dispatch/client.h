/* What is known of one client, whatever carries its requests. */
#pragma once

#include "dispatch/access.h"
#include "dispatch/refusal.h"
#include "dispatch/usage.h"
#include "map/write/lateness.h"
#include "protocol/diagnostics.h"
#include "protocol/transport.h"

struct counts {
    uint64_t requests;
    uint64_t refusals;
};

struct past_refusal {
    usec_t time;
    struct refusal refusal;
};

struct client {
    struct endpoint address;
    enum transport transport;
    int listen_index;                /* of its entry in `listen`, or NO_LISTENER */
    int old_listen_index;            /* what that was before the last reload */
    struct diagnostics *diagnostics; /* NULL for the dispatcher's */
    bool warned;                     /* the log has said that it sends another protocol */
    size_t n_reported;    /* RTU bytes at the start of its input that have been counted as noise */
    size_t n_held;        /* RTU bytes there that an earlier turn has left unanswered */
    bool is_broadcasting; /* its deferred write is a broadcast */
    uint8_t broadcast_unit; /* the device that the broadcast has reached */
    bool repeats_broadcast; /* which the process before a restart may have begun */
    bool has_moved_on; /* from its deferred request, so it would take the reply for the next's */
    const char *role;  /* NULL without one; it lasts as long as the connection */
    struct grant grant;
    usec_t connected;
    usec_t last_request;
    usec_t waiting_since; /* its unanswered input may be this old; 0 if that has just come */
    bool (*has_hung_up)(const struct client *client); /* NULL if the transport cannot tell */
    struct counts counts;
    struct usage usage;
    uint64_t refusals_logged; /* by refusal_class() */
    struct past_refusal last_refusal;
};

typedef void client_visitor(void *context, const struct client *client);

static inline usec_t client_waited(const struct client *client, usec_t now)
{
    return client->waiting_since > 0 ? usec_until(now, client->waiting_since) : 0;
}

static inline bool client_has_left(const struct client *client, usec_t waited)
{
    return waited > WAIT_MAX_AFTER_HANG_UP && client->has_hung_up && client->has_hung_up(client);
}

/* The devices that its listener serves, by unit id. */
static inline struct device *const *client_units(const struct client *client, const struct map *map)
{
    return routing_table(&map->routing, client->listen_index)->devices;
}

/* Works out the client's grant from the map's access rules. */
void client_apply_rules(struct client *client, const struct map *map);

/* Whether the rules give it anything of the device, which may be NULL. */
bool client_reaches(const struct client *client, const struct map *map,
                    const struct device *device);

/* After a reload. */
void client_reconfigure(struct client *client, const struct map *map, int listen_index);

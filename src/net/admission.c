#include "net/admission.h"

#include "net/socket.h"

#define NO_RULE_ADMITS "no access rule lets this address in"

/* With no frame_timeout. */
#define HANDSHAKE_TIMEOUT (10 * USEC_PER_SECOND)

static bool rules_admit(const struct server *server, const struct endpoint *client, bool is_tls)
{
    const struct access *access = &server->pool.desk.map->access;
    struct in6_addr host = endpoint_host(client);

    return is_tls ? access_admits_some_role(access, host)
                  : access_grant(access, host, NULL).admitted;
}

static void turn_away(struct server *server, int fd, const struct endpoint *client, struct tls *tls,
                      const char *reason)
{
    incidents_log(server->pool.desk.incidents, INCIDENT_DENIED, client, "closed: %s", reason);
    tls_freep(&tls);
    close(fd);
}

/*
 * The newcomer gets in if it can: a full house is most often full of dead or leaked connections.
 * But one with priority gives way only to another from its own address.
 */
static bool make_room(struct server *server, const struct endpoint *client, const char *role,
                      bool took_spare)
{
    struct roster *roster = &server->pool.roster;
    struct in6_addr host = endpoint_host(client);
    struct grant grant = access_grant(&server->pool.desk.map->access, host, role);

    while (roster->count >= server->max_connections || (took_spare && roster->count > 0)) {
        struct roster_entry *victim = grant.admitted ? roster_choose_victim(roster) : NULL;
        if (!victim && grant.priority)
            victim = roster_idlest_with_priority(roster, host);
        if (!victim)
            return false;

        connection_evict(victim, roster->count >= server->max_connections
                                     ? "max_connections was reached"
                                     : "file descriptors ran out");
        took_spare = false;
    }
    return true;
}

static void seat(struct server *server, int fd, const struct endpoint *client, struct tls *tls,
                 bool took_spare)
{
    usec_t now = clock_now();

    if (!make_room(server, client, tls ? tls_role(tls) : NULL, took_spare)) {
        turn_away(server, fd, client, tls,
                  "there is no room, and no connection that it may take the place of");
        return;
    }
    incidents_log(server->pool.desk.incidents, INCIDENT_CONNECTED, client, "connected");
    connection_open(&server->pool,
                    &(struct connection_state){ .fd = fd,
                                                .tls = tls,
                                                .client = { .address = *client, .connected = now },
                                                .last_active = now });
}

/* Those of the listener that the client would reach if it connected now, or NULL. */
static struct tls_context *certificates_for(const struct server *server, int fd)
{
    struct endpoint local = socket_local_endpoint(fd);
    const struct listener *listener;

    endpoint_unmap(&local);
    TAILQ_FOREACH(listener, &server->listeners, link) {
        if (listener->tls && endpoint_overlaps(&listener->endpoint, &local))
            return listener->tls;
    }
    return NULL;
}

/* By today's rules, listeners and certificates, which may be newer than the connection. */
static bool may_stay(const struct server *server, int fd, const struct endpoint *client,
                     struct tls *tls, struct phrase *reason)
{
    struct tls_context *certificates = certificates_for(server, fd);

    if (!rules_admit(server, client, tls != NULL))
        *reason = phrase_format(NO_RULE_ADMITS);
    else if (tls && !certificates)
        *reason = phrase_format("its TLS listener is gone, so its certificate can't be checked");
    else if (!tls && certificates)
        *reason = phrase_format("it speaks plain Modbus TCP, and its port now takes only TLS");
    else
        return !tls || tls_verify(tls, certificates, reason);
    return false;
}

void admit_known(void *context, int fd, const struct endpoint *client, struct tls *tls)
{
    struct phrase reason;

    if (may_stay(context, fd, client, tls, &reason))
        seat(context, fd, client, tls, false);
    else
        turn_away(context, fd, client, tls, reason.text);
}

void admit_arrival(void *context, const struct arrival *arrival)
{
    struct server *server = context;
    usec_t timeout = server->pool.limits.frame_timeout;

    if (!rules_admit(server, &arrival->client, arrival->tls != NULL)) {
        turn_away(server, arrival->fd, &arrival->client, NULL, NO_RULE_ADMITS);
    } else if (!arrival->tls) {
        seat(server, arrival->fd, &arrival->client, NULL, arrival->took_spare);
    } else if (arrival->took_spare) {
        turn_away(server, arrival->fd, &arrival->client, NULL, "file descriptors ran out");
    } else {
        socket_prepare_client(arrival->fd, 0);
        lobby_enter(server->lobby, arrival->fd, &arrival->client, arrival->tls,
                    timeout > 0 ? timeout : HANDSHAKE_TIMEOUT);
    }
}

void server_resume(struct server *server, const struct connection_state *state)
{
    struct phrase reason;

    if (may_stay(server, state->fd, &state->client.address, NULL, &reason))
        connection_open(&server->pool, state);
    else
        turn_away(server, state->fd, &state->client.address, NULL, reason.text);
}

void server_configure(struct server *server, struct map *map, size_t max_connections,
                      struct connection_limits limits)
{
    struct roster *roster = &server->pool.roster;
    bool limits_changed = memcmp(&limits, &server->pool.limits, sizeof(limits)) != 0;
    struct roster_entry *todo = NULL;

    server->pool.desk.map = map;
    memset(server->pool.desk.repeats, 0, sizeof(server->pool.desk.repeats));
    server->pool.limits = limits;
    server->max_connections = max_connections;

    /* Strung together first, since a change of standing moves an entry within the roster. */
    for (struct roster_entry *entry = roster_first(roster); entry; entry = roster_next(entry)) {
        entry->next_to_visit = todo;
        todo = entry;
    }
    while (todo) {
        struct roster_entry *entry = todo;
        struct connection_state state = connection_describe(entry);
        struct phrase reason;

        todo = entry->next_to_visit;
        if (may_stay(server, state.fd, &state.client.address, state.tls, &reason))
            connection_reconfigure(entry, limits_changed);
        else
            connection_deny(entry, reason.text);
    }
}

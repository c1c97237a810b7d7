#include "net/admission.h"

#include "net/log_events.h"
#include "net/socket.h"
#include "net/tcp/buffered_socket.h"
#include "net/tcp/tcp_socket.h"
#include "util/clock.h"

#define NO_RULE_ADMITS "no access rule lets this address in"

/* With no frame_timeout. */
#define HANDSHAKE_TIMEOUT (10 * USEC_PER_SECOND)

static bool rules_admit(const struct server *server, const struct client *client)
{
    const struct access *access = &server->pool.dispatcher.map->access;
    struct caller caller = { &client->address, client->listener };

    return client->transport == TRANSPORT_TLS ? access_admits_some_role(access, caller)
                                              : access_grant(access, caller).admitted;
}

static void turn_away(struct server *server, const struct connection_state *state,
                      const char *reason)
{
    close_log_add(&server->pool.closes, CLOSE_DENIED, &state->client.address, "closed: %s", reason);
    buffered_socket_close(&(struct buffered_socket){ state->fd, .tls = state->tls });
}

/*
 * The newcomer gets in if it can: a full house is most often full of dead or leaked connections.
 * But one with priority gives way only to another from its own address.
 */
static bool make_room(struct server *server, const struct client *client, bool took_spare)
{
    struct connection_table *connections = &server->pool.connections;

    while (connections->count >= server->max_connections ||
           (took_spare && connections->count > 0)) {
        struct connection_entry *victim =
            client->grant.admitted ? connection_table_choose_victim(connections) : NULL;

        if (!victim && client->grant.priority)
            victim =
                connection_table_idlest_with_priority(connections, endpoint_host(&client->address));
        if (!victim)
            return false;
        connection_evict(victim, connections->count >= server->max_connections
                                     ? "max_connections was reached"
                                     : "file descriptors ran out");
        took_spare = false;
    }
    return true;
}

static void seat(struct server *server, struct connection_state *state, bool took_spare)
{
    state->last_active = state->client.connected = clock_now();
    client_apply_rules(&state->client, &server->pool.dispatcher);
    if (!make_room(server, &state->client, took_spare)) {
        turn_away(server, state,
                  "there is no room, and no connection that it may take the place of");
        return;
    }
    log_limiter_log(server->pool.dispatcher.log_limiter, &log_event_connected,
                    &state->client.address, "connected");
    connection_open(&server->pool, state);
}

static struct endpoint local_address(int fd)
{
    struct endpoint local = socket_local_endpoint(fd);

    endpoint_unmap(&local);
    return local;
}

/* Only a unit's socket is sure to outlast a reload, and only it has addresses that no entry has. */
static struct binding find_binding(const struct bindings *bindings, const struct listener *listener,
                                   const struct endpoint *local)
{
    return bindings_find(bindings, false,
                         listener && listener->from_unit ? &listener->endpoint : local, local);
}

struct tls_context *admit_find_context(const struct server *server, const struct bindings *bindings,
                                       int fd)
{
    struct endpoint local = local_address(fd);

    return find_binding(bindings, listener_set_find_stream(&server->listeners, &local), &local).tls;
}

struct tls_context *admit_find_unchecked(void *context, int fd, const struct tls *tls)
{
    const struct server *server = context;
    const struct bindings *both[] = { server->listeners.bindings, server->next_bindings };

    for (size_t i = 0; i < ARRAY_SIZE(both) && both[i]; i++) {
        struct tls_context *wanted = admit_find_context(server, both[i], fd);
        if (wanted && !tls_is_checked(tls, wanted))
            return wanted;
    }
    return NULL;
}

/*
 * By today's rules, listeners and certificates, which may be newer than the connection. It gets
 * today's listener.
 */
static bool may_stay(const struct server *server, struct connection_state *state,
                     struct phrase *reason)
{
    struct endpoint local = local_address(state->fd);
    const struct listener *listener = listener_set_find_stream(&server->listeners, &local);
    struct binding binding = find_binding(server->listeners.bindings, listener, &local);
    struct client *client = &state->client;

    client->listener = binding.listener;
    if (!rules_admit(server, client))
        *reason = phrase_format(NO_RULE_ADMITS);
    else if (state->tls && !binding.tls)
        *reason = phrase_format("its TLS listener is gone, so its certificate can't be checked");
    else if (listener && binding.transport != client->transport)
        *reason =
            phrase_format("its protocol is \"%s\", and its port now takes only \"%s\"",
                          transport_names[client->transport], transport_names[binding.transport]);
    else if (!listener && server->pool.dispatcher.map->access.names_listeners)
        *reason = phrase_format("its listener is gone, and the access rules go by listeners");
    else
        return !state->tls || tls_has_passed(state->tls, binding.tls, reason);
    return false;
}

void admit_after_handshake(void *context, int fd, const struct endpoint *client, struct tls *tls)
{
    struct connection_state state = { fd, tls,
                                      .client = { *client, TRANSPORT_TLS, .role = tls_role(tls) } };
    struct phrase reason;

    if (may_stay(context, &state, &reason))
        seat(context, &state, false);
    else
        turn_away(context, &state, reason.text);
}

void admit_arrival(void *context, const struct arrival *arrival)
{
    struct server *server = context;
    const struct listener *listener = arrival->listener;
    struct endpoint local = listener->from_unit ? local_address(arrival->fd) : listener->endpoint;
    struct binding binding = find_binding(server->listeners.bindings, listener, &local);
    struct connection_state state = {
        .fd = arrival->fd,
        .client = { .address = arrival->client,
                    .transport = binding.transport,
                    .listener = binding.listener },
    };
    usec_t timeout = server->pool.limits.frame_timeout;

    server->pool.dispatcher.totals.accepted++;
    if (!rules_admit(server, &state.client)) {
        turn_away(server, &state, NO_RULE_ADMITS);
    } else if (!binding.tls) {
        /* systemd keeps the socket while no daemon runs, and the kernel goes on accepting. */
        state.client.waiting_since = clock_ago(tcp_socket_age(arrival->fd));
        seat(server, &state, arrival->took_spare);
    } else if (arrival->took_spare) {
        turn_away(server, &state, "file descriptors ran out");
    } else {
        tcp_socket_prepare(arrival->fd, 0);
        handshake_pool_add(server->handshakes, arrival->fd, &arrival->client, binding.tls,
                           timeout > 0 ? timeout : HANDSHAKE_TIMEOUT);
    }
}

void server_resume(struct server *server, struct connection_state *state)
{
    struct phrase reason;

    if (!may_stay(server, state, &reason)) {
        turn_away(server, state, reason.text);
        return;
    }
    client_apply_rules(&state->client, &server->pool.dispatcher);
    connection_open(&server->pool, state);
}

void server_configure(struct server *server, struct map *map, size_t max_connections,
                      struct connection_limits limits)
{
    struct connection_table *connections = &server->pool.connections;
    bool limits_changed = memcmp(&limits, &server->pool.limits, sizeof(limits)) != 0;
    struct connection_entry *todo = NULL;

    dispatcher_change_map(&server->pool.dispatcher, map);
    memset(server->pool.dispatcher.repeats, 0, sizeof(server->pool.dispatcher.repeats));
    server->pool.limits = limits;
    server->max_connections = max_connections;
    server_reconfigure_listeners(server);

    /* Strung together first, since a change of eviction class moves an entry within the connection
     * table. */
    for (struct connection_entry *entry = connection_table_first(connections); entry;
         entry = connection_table_next(entry)) {
        entry->next_to_visit = todo;
        todo = entry;
    }
    while (todo) {
        struct connection_entry *entry = todo;
        struct connection_state state = connection_describe(entry);
        struct phrase reason;

        todo = entry->next_to_visit;
        if (may_stay(server, &state, &reason))
            connection_reconfigure(entry, state.client.listener, limits_changed);
        else
            connection_deny(entry, reason.text);
    }
}

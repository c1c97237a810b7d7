#include "net/tcp/admission.h"

#include "net/log_events.h"
#include "net/socket.h"
#include "net/tcp/buffered_socket.h"
#include "net/tcp/tcp_socket.h"
#include "util/clock.h"

#define NO_RULE_ADMITS "no access rule lets this address in"

/* Applies if there is no frame_timeout. */
#define HANDSHAKE_TIMEOUT (10 * USEC_PER_SECOND)

static bool rules_admit(const struct admission *admission, const struct client *client)
{
    const struct access *access = &admission->pool->dispatcher->map->access;
    struct credentials credentials = { .address = &client->address,
                                       .listen_index = client->listen_index };

    return client->transport == TRANSPORT_TLS ? access_admits_some_role(access, credentials)
                                              : access_grant(access, credentials).admitted;
}

static void deny_and_close(struct admission *admission, const struct connection_state *state,
                           const char *reason)
{
    close_log_add(&admission->pool->closes, CLOSE_DENIED, &state->client.address, "closed: %s",
                  reason);
    buffered_socket_close(&(struct buffered_socket){ .fd = state->fd, .tls = state->tls });
}

/*
 * The new client gets in if it can, since a full table is most often full of dead or leaked
 * connections. But a connection with priority is evicted only for another from its own address.
 */
static bool make_room(struct admission *admission, const struct client *client, bool took_spare)
{
    struct connection_table *connections = &admission->pool->connections;

    while (connections->count >= admission->max_connections ||
           (took_spare && connections->count > 0)) {
        struct connection_entry *victim =
            client->grant.admitted ? connection_table_choose_victim(connections) : NULL;

        if (!victim && client->grant.priority)
            victim =
                connection_table_idlest_with_priority(connections, endpoint_host(&client->address));
        if (!victim)
            return false;
        connection_evict(victim, connections->count >= admission->max_connections
                                     ? "max_connections was reached"
                                     : "file descriptors ran out");
        took_spare = false;
    }
    return true;
}

static void open_or_close(struct admission *admission, struct connection_state *state,
                          bool took_spare)
{
    state->last_active = state->client.connected = clock_now();
    client_apply_rules(&state->client, admission->pool->dispatcher->map);
    if (!make_room(admission, &state->client, took_spare)) {
        deny_and_close(admission, state,
                       "there is no room, and no connection that it may take the place of");
        return;
    }
    log_limiter_log(admission->pool->dispatcher->log_limiter, &log_event_connected,
                    &state->client.address, "connected");
    connection_open(admission->pool, state);
}

static struct endpoint local_address(int fd)
{
    struct endpoint local = socket_local_endpoint(fd);

    endpoint_unmap(&local);
    return local;
}

/*
 * Only a socket unit's socket is sure to outlast a reload, and only such a socket has addresses
 * that no `listen` entry has.
 */
static struct binding find_binding(const struct bindings *bindings, const struct listener *listener,
                                   const struct endpoint *local)
{
    return bindings_find(bindings, false,
                         listener && listener->from_unit ? &listener->endpoint : local, local);
}

struct tls_context *admission_find_context(const struct admission *admission,
                                           const struct bindings *bindings, int fd)
{
    struct endpoint local = local_address(fd);

    return find_binding(bindings, listener_set_find_stream(admission->listeners, &local), &local)
        .tls;
}

/* The handshake may have begun before a reload, or during one. */
static struct tls_context *find_unchecked(void *context, int fd, const struct tls *tls)
{
    const struct admission *admission = context;
    const struct bindings *both[] = { admission->listeners->bindings, admission->next_bindings };

    for (size_t i = 0; i < ARRAY_SIZE(both) && both[i]; i++) {
        struct tls_context *wanted = admission_find_context(admission, both[i], fd);
        if (wanted && !tls_is_checked(tls, wanted))
            return wanted;
    }
    return NULL;
}

/*
 * Decides by the current rules, listeners and certificates, which may be newer than the connection.
 * The client's `listener` is brought up to date.
 */
static bool may_stay(const struct admission *admission, struct connection_state *state,
                     struct phrase *reason)
{
    struct endpoint local = local_address(state->fd);
    const struct listener *listener = listener_set_find_stream(admission->listeners, &local);
    struct binding binding = find_binding(admission->listeners->bindings, listener, &local);
    struct client *client = &state->client;

    client->listen_index = binding.listen_index;
    if (!rules_admit(admission, client))
        *reason = phrase_format(NO_RULE_ADMITS);
    else if (state->tls && !binding.tls)
        *reason = phrase_format("its TLS listener is gone, so its certificate can't be checked");
    else if (listener && binding.transport != client->transport)
        *reason =
            phrase_format("its protocol is \"%s\", and its port now takes only \"%s\"",
                          transport_names[client->transport], transport_names[binding.transport]);
    else if (!listener && admission->pool->dispatcher->map->access.names_listeners)
        *reason = phrase_format("its listener is gone, and the access rules go by listeners");
    else if (!listener && admission->pool->dispatcher->map->routing.is_by_listener)
        *reason = phrase_format("its listener is gone, and the devices go by listeners");
    else
        return !state->tls || tls_has_passed(state->tls, binding.tls, reason);
    return false;
}

static void on_handshake_complete(void *context, int fd, const struct endpoint *client,
                                  struct tls *tls)
{
    struct connection_state state = {
        .fd = fd,
        .tls = tls,
        .client = { .address = *client, .transport = TRANSPORT_TLS, .role = tls_role(tls) },
    };
    struct phrase reason;

    if (may_stay(context, &state, &reason))
        open_or_close(context, &state, false);
    else
        deny_and_close(context, &state, reason.text);
}

void admission_on_accept(void *context, const struct accepted_socket *accepted)
{
    struct admission *admission = context;
    const struct listener *listener = accepted->listener;
    struct endpoint local = listener->from_unit ? local_address(accepted->fd) : listener->endpoint;
    struct binding binding = find_binding(admission->listeners->bindings, listener, &local);
    struct connection_state state = {
        .fd = accepted->fd,
        .client = { .address = accepted->client,
                    .transport = binding.transport,
                    .listen_index = binding.listen_index },
    };
    usec_t timeout = admission->pool->limits.frame_timeout;

    admission->pool->dispatcher->totals.accepted++;
    if (!rules_admit(admission, &state.client)) {
        deny_and_close(admission, &state, NO_RULE_ADMITS);
    } else if (!binding.tls) {
        /* systemd keeps the socket while no daemon runs, and the kernel goes on accepting. */
        state.client.waiting_since = clock_ago(tcp_socket_age(accepted->fd));
        open_or_close(admission, &state, accepted->took_spare);
    } else if (accepted->took_spare) {
        deny_and_close(admission, &state, "file descriptors ran out");
    } else {
        tcp_socket_prepare(accepted->fd, 0);
        handshake_pool_take(admission->handshakes, accepted->fd, &accepted->client, binding.tls,
                            timeout > 0 ? timeout : HANDSHAKE_TIMEOUT);
    }
}

void admission_resume_or_close(struct admission *admission, struct connection_state *state)
{
    struct phrase reason;

    if (!may_stay(admission, state, &reason)) {
        deny_and_close(admission, state, reason.text);
        return;
    }
    client_apply_rules(&state->client, admission->pool->dispatcher->map);
    connection_open(admission->pool, state);
}

void admission_review(struct admission *admission, bool limits_changed)
{
    struct connection_table *connections = &admission->pool->connections;
    struct connection_entry *todo = NULL;

    /* They are listed first, since a change of eviction class moves an entry within the table. */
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
        if (may_stay(admission, &state, &reason))
            connection_reconfigure(entry, state.client.listen_index, limits_changed);
        else
            connection_deny(entry, reason.text);
    }
}

bool admission_init(struct admission *admission, struct connection_pool *pool,
                    const struct listener_set *listeners)
{
    struct handshake_callbacks callbacks = {
        .find_unchecked = find_unchecked,
        .on_complete = on_handshake_complete,
        .context = admission,
    };

    *admission = (struct admission){
        .pool = pool,
        .listeners = listeners,
        .handshakes = handshake_pool_new(pool->base, &pool->closes, callbacks),
    };
    return admission->handshakes != NULL;
}

void admission_clear(struct admission *admission)
{
    handshake_pool_freep(&admission->handshakes);
}

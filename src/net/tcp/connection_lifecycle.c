#include "net/tcp/connection_lifecycle.h"

#include <errno.h>

#include "dispatch/deferred.h"
#include "net/tcp/tcp_socket.h"
#include "util/clock.h"

static enum eviction_class eviction_class_of(const struct grant *grant)
{
    if (!grant->admitted)
        return EVICTION_CLASS_DENIED;
    return grant->priority ? EVICTION_CLASS_PRIORITY : EVICTION_CLASS_ORDINARY;
}

/* Enters the connection in the connection table, in the eviction class that its grant gives. */
static int update_table_entry(struct connection *connection, usec_t last_active)
{
    struct connection_pool *pool = connection->pool;
    struct client *client = &connection->client;
    struct in6_addr host = endpoint_host(&client->address);

    enum eviction_class eviction_class = eviction_class_of(&client->grant);
    if (connection->entry.host && connection_table_class_of(&connection->entry) == eviction_class)
        return 0;
    if (connection->entry.host)
        connection_table_remove(&pool->connections, &connection->entry);
    return connection_table_add(&pool->connections, &connection->entry, host, eviction_class,
                                last_active);
}

/* Returns 0 or a negative errno. `first` is what the input starts with. */
static int restore(struct connection *connection, const struct connection_state *state,
                   struct stream_result *first)
{
    connection->phase = state->phase;
    if (first->broken)
        return -EPROTO;
    stream_resume(connection->pool->dispatcher, &connection->client, first, state->input_size);

    int result = update_table_entry(connection, state->last_active);
    if (result < 0)
        return result;
    return buffered_socket_keep(&connection->socket, state->output, state->output_size);
}

void connection_open(struct connection_pool *pool, const struct connection_state *state)
{
    struct buffered_socket socket = { .fd = state->fd, .tls = state->tls };
    usec_t now = clock_now();
    struct connection *connection = connection_new(pool, socket, &state->client, now);

    if (!connection) {
        close_log_add(&pool->closes, CLOSE_NO_RESOURCES, &state->client.address, "closed: %s",
                      strerror(ENOMEM));
        buffered_socket_close(&socket);
        return;
    }
    tcp_socket_prepare(state->fd, pool->limits.keepalive);

    struct stream_result first = stream_peek(&state->client, state->input, state->input_size);
    int result = restore(connection, state, &first);
    if (result < 0)
        connection_close_on_error(connection, -result);
    else
        connection_start(connection, state->input, state->input_size, &first, now);
}

struct connection_state connection_describe(const struct connection_entry *entry)
{
    const struct connection *connection = CONTAINER_OF(entry, const struct connection, entry);
    const struct backlog *backlog = connection->socket.backlog;
    const struct deferred *deferred = connection->deferred;

    return (struct connection_state){
        .fd = connection->socket.fd,
        .tls = connection->socket.tls,
        .phase = connection->phase,
        .client = connection->client,
        .last_active = entry->last_active,
        .input = deferred ? deferred->request.frame.bytes : connection->partial,
        .input_size = deferred ? deferred->request.input_size : connection->partial_size,
        .output = backlog ? backlog->bytes + backlog->sent : NULL,
        .output_size = backlog ? backlog->size - backlog->sent : 0,
    };
}

void connection_reconfigure(struct connection_entry *entry, int listen_index, bool limits_changed)
{
    struct connection *connection = CONTAINER_OF(entry, struct connection, entry);

    client_reconfigure(&connection->client, connection->pool->dispatcher->map, listen_index);

    if (limits_changed)
        tcp_socket_prepare(connection->socket.fd, connection->pool->limits.keepalive);
    if (update_table_entry(connection, entry->last_active) < 0 ||
        connection_update_timer(connection) < 0)
        connection_close_on_error(connection, ENOMEM);
}

const struct client *connection_client(const struct connection_entry *entry)
{
    return &CONTAINER_OF(entry, const struct connection, entry)->client;
}

void connection_deny(struct connection_entry *entry, const char *reason)
{
    connection_close(CONTAINER_OF(entry, struct connection, entry), CLOSE_DENIED, reason);
}

void connection_evict(struct connection_entry *entry, const char *shortage)
{
    connection_close(
        CONTAINER_OF(entry, struct connection, entry), CLOSE_EVICTED,
        phrase_format("evicted for a new client, as %s; it had been idle for %.1f s, the longest "
                      "at the address with the most connections",
                      shortage, usec_to_seconds(clock_now() - entry->last_active))
            .text);
}

void connection_close_all(struct connection_pool *pool)
{
    struct connection_entry *entry;

    while ((entry = connection_table_first(&pool->connections)))
        connection_free(CONTAINER_OF(entry, struct connection, entry));
}

void connection_close_tls(struct connection_pool *pool)
{
    for (struct connection_entry *entry = connection_table_first(&pool->connections), *next; entry;
         entry = next) {
        struct connection *connection = CONTAINER_OF(entry, struct connection, entry);

        next = connection_table_next(entry);
        if (connection->socket.tls)
            connection_free(connection);
    }
}

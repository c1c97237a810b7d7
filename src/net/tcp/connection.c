#include "net/tcp/connection.h"

#include <errno.h>
#include <sys/param.h>

#include "dispatch/deferred.h"
#include "net/rtu_scanner.h"
#include "net/tcp/buffered_socket.h"
#include "net/tcp/tcp_socket.h"
#include "protocol/foreign.h"
#include "util/clock.h"
#include "util/events.h"

#define LINGER_USEC (2 * USEC_PER_SECOND)

struct connection {
    struct connection_pool *pool;
    struct connection_entry entry;
    struct buffered_socket socket;
    enum phase phase;
    struct event *io;
    short awaited; /* EV_READ, EV_WRITE or neither */
    struct deferred *deferred;
    size_t n_waiting_bytes; /* unread bytes that the client's `waiting_since` also holds for */
    usec_t unread_since;    /* when more came while a write was deferred, or 0 */

    struct event *timer; /* may fire early, and is then set again */
    usec_t timer_due;
    usec_t timeout_start; /* of frame_timeout, or in PHASE_LINGERING of LINGER_USEC */
    usec_t silence_due;   /* for `hidden_request` */

    struct client client;
    size_t hidden_request; /* in `partial`; see struct stream_result */
    size_t partial_size;
    uint8_t partial[MBAP_FRAME_SIZE_MAX];
};

static void on_readable(evutil_socket_t fd, short events, void *context);
static void on_writable(evutil_socket_t fd, short events, void *context);
static void run_turn(struct connection *connection, size_t size, const struct outcome *outcome);

static void connection_free(struct connection *connection)
{
    if (connection->entry.host)
        connection_table_remove(&connection->pool->connections, &connection->entry);
    event_freep(&connection->io);
    event_freep(&connection->timer);
    buffered_socket_close(&connection->socket);
    deferred_freep(&connection->deferred);
    free(connection);
}

/* Logs why the connection is closing, unless that has been said, with a guess at stray bytes. */
static void log_closing(const struct connection *connection, enum close_reason kind,
                        const char *reason, const uint8_t *stray, size_t stray_size)
{
    if (connection->phase != PHASE_SERVING)
        return;

    const char *guess =
        transport_is_rtu(connection->client.transport) ? NULL : foreign_explain(stray, stray_size);
    close_log_add(&connection->pool->closes, kind, &connection->client.address, "closed: %s%s%s",
                  reason, guess ? "; " : "", guess ? guess : "");
}

static void connection_close(struct connection *connection, enum close_reason kind,
                             const char *reason)
{
    log_closing(connection, kind, reason, connection->partial, connection->partial_size);
    connection_free(connection);
}

static void connection_close_on_error(struct connection *connection, int error)
{
    if (error == ETIMEDOUT)
        connection_close(connection, CLOSE_CONNECTION_LOST,
                         "the client stopped answering, or reading its replies (keepalive)");
    else
        connection_close(connection, error == ENOMEM ? CLOSE_NO_RESOURCES : CLOSE_CONNECTION_LOST,
                         strerror(error));
}

static usec_t deadline_after(usec_t start, usec_t timeout)
{
    return timeout > 0 ? start + timeout : USEC_NEVER;
}

static usec_t idle_deadline(const struct connection *connection)
{
    if (connection->deferred && !connection->socket.backlog)
        return USEC_NEVER;
    return deadline_after(connection->entry.last_active, connection->pool->limits.idle_timeout);
}

/*
 * For the rest of a frame, or for a lingering client to hang up. Time in which we don't read isn't
 * counted, since the rest of the frame may well have arrived.
 */
static usec_t frame_deadline(const struct connection *connection)
{
    if (connection->phase == PHASE_LINGERING)
        return connection->timeout_start + LINGER_USEC;
    if (connection->partial_size == 0 || connection->socket.backlog)
        return USEC_NEVER;
    return deadline_after(connection->timeout_start, connection->pool->limits.frame_timeout);
}

static usec_t silence_deadline(const struct connection *connection)
{
    return connection->hidden_request > 0 ? connection->silence_due : USEC_NEVER;
}

/* Only ever brings the timer forward, so a busy connection doesn't touch it. */
static int set_timer(struct connection *connection, usec_t now)
{
    usec_t due = MIN(idle_deadline(connection), frame_deadline(connection));

    due = MIN(due, silence_deadline(connection));
    if (due >= connection->timer_due)
        return 0;

    struct timeval delay = usec_to_timeval(usec_until(due, now));
    connection->timer_due = due;
    return evtimer_add(connection->timer, &delay) < 0 ? -ENOMEM : 0;
}

/* RTU has no length to be misled by, so the connection can go on without the frame. */
static void drop_unfinished_rtu(struct connection *connection, usec_t now)
{
    rtu_scanner_give_up(&(struct rtu_scanner){ .dispatcher = connection->pool->dispatcher,
                                               .client = &connection->client,
                                               .now = now,
                                               .input = connection->partial,
                                               .size = connection->partial_size });
    connection->partial_size = connection->hidden_request = 0;
}

static void answer_hidden_request(struct connection *connection, usec_t now)
{
    size_t size = connection->partial_size - connection->hidden_request;

    memcpy(connection->pool->input, connection->partial + connection->hidden_request, size);
    connection->partial_size = connection->hidden_request;
    drop_unfinished_rtu(connection, now);
    run_turn(connection, size, NULL);
}

static void on_timer(evutil_socket_t fd, short events, void *context)
{
    struct connection *connection = context;
    const struct connection_limits *limits = &connection->pool->limits;
    usec_t now = clock_now();

    connection->timer_due = USEC_NEVER;
    if (now >= silence_deadline(connection)) {
        answer_hidden_request(connection, now);
        return;
    }
    if (connection->phase == PHASE_LINGERING && tcp_socket_has_undelivered(connection->socket.fd))
        connection->timeout_start = now;
    if (transport_is_rtu(connection->client.transport) && now >= frame_deadline(connection))
        drop_unfinished_rtu(connection, now);

    if (now >= frame_deadline(connection))
        connection_close(connection, CLOSE_FRAME_TIMEOUT,
                         phrase_format("a frame was still unfinished after %g s (frame_timeout)",
                                       usec_to_seconds(limits->frame_timeout))
                             .text);
    else if (now >= idle_deadline(connection))
        connection_close(connection, CLOSE_IDLE_TIMEOUT,
                         phrase_format("no request for %g s (idle_timeout)",
                                       usec_to_seconds(limits->idle_timeout))
                             .text);
    else if (set_timer(connection, now) < 0)
        connection_close_on_error(connection, ENOMEM);
}

static int wait_for(struct connection *connection, short condition)
{
    if (connection->awaited == condition)
        return 0;

    connection->awaited = condition;
    event_del(connection->io);
    if (!condition)
        return 0;
    event_assign(connection->io, connection->pool->base, connection->socket.fd,
                 (short)(condition | EV_PERSIST), condition == EV_READ ? on_readable : on_writable,
                 connection);
    return event_add(connection->io, NULL) < 0 ? -ENOMEM : 0;
}

/*
 * The last step of every wake-up: sets the event and the timer for the next one. `result` is 0, or
 * a negative errno that closes the connection.
 */
static void rearm(struct connection *connection, int result, usec_t now)
{
    if (result == 0 && connection->phase == PHASE_FINISHING && !connection->socket.backlog) {
        buffered_socket_finish(&connection->socket);
        connection->phase = PHASE_LINGERING;
        connection->timeout_start = now;
    }
    if (result == 0 && connection->deferred && !connection->socket.backlog)
        deferred_start(connection->deferred, now);
    if (result == 0)
        result = wait_for(connection, connection->socket.backlog ? EV_WRITE : EV_READ);
    if (result == 0)
        result = set_timer(connection, now);
    if (result < 0)
        connection_close_on_error(connection, -result);
    else if (connection->awaited == EV_READ && buffered_socket_has_input(&connection->socket))
        event_active(connection->io, EV_READ, 0); /* the rest of a record: at most 16 more turns */
}

static void on_writable(evutil_socket_t fd, short events, void *context)
{
    struct connection *connection = context;
    ssize_t sent = buffered_socket_flush(&connection->socket);
    usec_t now = clock_now();

    if (sent > 0)
        connection_table_touch(&connection->entry, now);
    if (!connection->socket.backlog)
        connection->timeout_start = now;
    rearm(connection, sent < 0 ? (int)sent : 0, now);
}

static void on_outcome(void *context, const struct outcome *outcome);

/* Input that starts with a whole frame is deferred; anything else is less than one. */
static int keep_input(struct connection *connection, const uint8_t *input, size_t size,
                      const struct stream_result *turn)
{
    connection->partial_size = turn->backend ? 0 : size;
    if (!turn->backend) {
        if (size > 0)
            memcpy(connection->partial, input, size);
        return 0;
    }

    connection->deferred = deferred_new(&(struct deferred_request){
        .dispatcher = connection->pool->dispatcher,
        .backend = turn->backend,
        .client = &connection->client,
        .frame = turn->frame,
        .input_size = size,
        .on_outcome = on_outcome,
        .context = connection,
    });
    return connection->deferred ? 0 : -ENOMEM;
}

static int keep_rest(struct connection *connection, const struct stream_result *turn, size_t size,
                     usec_t now)
{
    const uint8_t *rest = connection->pool->input + turn->consumed;
    size_t rest_size = size - turn->consumed;

    if (turn->broken) {
        struct phrase reason = mbap_explain(MBAP_BAD_LENGTH, &turn->frame);
        log_closing(connection, CLOSE_BAD_LENGTH, reason.text, rest, rest_size);
        connection->phase = PHASE_FINISHING;
        rest_size = 0;
    }
    if (turn->consumed > 0 || connection->partial_size == 0)
        connection->timeout_start = now;
    connection->hidden_request = connection->socket.backlog ? 0 : turn->hidden_request;
    connection->silence_due = now + STREAM_SILENCE_USEC;
    return keep_input(connection, rest, rest_size, turn);
}

/* A request waits from when it is first deferred. The wait ends with the input that it held up. */
static void update_waiting_since(struct connection *connection, bool is_new_wait, usec_t now)
{
    struct client *client = &connection->client;

    if (is_new_wait) {
        client->waiting_since = now;
    } else if (!connection->deferred && client->waiting_since > 0) {
        connection->n_waiting_bytes =
            MIN(connection->n_waiting_bytes, buffered_socket_count_input(&connection->socket));
        client->waiting_since = connection->n_waiting_bytes > 0
                                    ? MAX(client->waiting_since, connection->unread_since)
                                    : 0;
    }
    connection->unread_since = 0;
}

static void run_turn(struct connection *connection, size_t size, const struct outcome *outcome)
{
    struct connection_pool *pool = connection->pool;
    usec_t now = clock_now();
    struct stream_result turn = stream_answer(pool->dispatcher, &connection->client, now, outcome,
                                              pool->input, size, pool->output);
    int result = buffered_socket_send(&connection->socket, pool->output, turn.produced);
    bool is_new_wait =
        turn.backend && !(outcome && outcome->kind == OUTCOME_RETRY && turn.consumed == 0);

    if (turn.n_requests > 0 || is_new_wait)
        connection_table_touch(&connection->entry, now);
    stream_warn_if_foreign(pool->dispatcher, &connection->client, &turn, pool->input, size);
    if (result == 0)
        result = keep_rest(connection, &turn, size, now);
    update_waiting_since(connection, is_new_wait, now);
    rearm(connection, result, now);
}

static void on_outcome(void *context, const struct outcome *outcome)
{
    struct connection *connection = context;
    size_t size = connection->deferred->request.input_size;

    memcpy(connection->pool->input, connection->deferred->request.frame.bytes, size);
    deferred_free(TAKE(connection->deferred));
    connection->n_waiting_bytes = buffered_socket_count_input(&connection->socket);
    if (connection->unread_since == 0)
        connection->unread_since = clock_now();
    run_turn(connection, size, outcome);
}

static void on_readable(evutil_socket_t fd, short events, void *context)
{
    struct connection *connection = context;
    uint8_t *input = connection->pool->input;
    size_t kept = connection->partial_size;

    /* Reading stops only now, since most clients wait for their reply and never get here. */
    if (connection->deferred) {
        connection->unread_since = clock_now();
        wait_for(connection, 0);
        return;
    }

    memcpy(input, connection->partial, kept);
    size_t room =
        stream_limit_turn(connection->pool->dispatcher, &connection->client, TURN_SIZE - kept);
    ssize_t received = buffered_socket_receive(&connection->socket, input + kept, room);

    if (received > 0)
        connection->n_waiting_bytes -= MIN(connection->n_waiting_bytes, (size_t)received);

    /* There is no backlog, so at the end of input the kernel has every reply, and delivers it. */
    if (received > 0 && connection->phase == PHASE_SERVING)
        run_turn(connection, kept + (size_t)received, NULL);
    else if (received == 0 && kept > 0)
        connection_close(connection, CLOSE_FRAME_CUT,
                         "the client hung up in the middle of a frame");
    else if (received == 0)
        connection_close(connection, CLOSE_DISCONNECTED, "the client hung up");
    else if (received < 0 && errno != EAGAIN && errno != EINTR)
        connection_close_on_error(connection, errno);
}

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

static int restore(struct connection *connection, const struct connection_state *state)
{
    struct stream_result input = stream_peek(&state->client, state->input, state->input_size);

    if (!connection->io || !connection->timer)
        return -ENOMEM;
    if (input.broken)
        return -EPROTO;
    stream_resume(connection->pool->dispatcher, &connection->client, &input, state->input_size);

    int result = update_table_entry(connection, state->last_active);
    if (result == 0)
        result = buffered_socket_keep(&connection->socket, state->output, state->output_size);
    if (result == 0)
        result = keep_input(connection, state->input, state->input_size, &input);

    connection->n_waiting_bytes = buffered_socket_count_input(&connection->socket);
    if (connection->deferred)
        connection->client.waiting_since = state->last_active;
    else if (connection->n_waiting_bytes == 0)
        connection->client.waiting_since = 0;
    return result;
}

static bool has_hung_up(const struct client *client)
{
    return tcp_socket_has_hung_up(CONTAINER_OF(client, const struct connection, client)->socket.fd);
}

void connection_open(struct connection_pool *pool, const struct connection_state *state)
{
    struct connection *connection = malloc(sizeof(*connection));
    struct buffered_socket socket = { .fd = state->fd, .tls = state->tls };
    usec_t now = clock_now();

    if (!connection) {
        close_log_add(&pool->closes, CLOSE_NO_RESOURCES, &state->client.address, "closed: %s",
                      strerror(ENOMEM));
        buffered_socket_close(&socket);
        return;
    }

    *connection = (struct connection){
        .pool = pool,
        .socket = socket,
        .phase = state->phase,
        .io = event_new(pool->base, state->fd, 0, on_readable, connection),
        .timer = evtimer_new(pool->base, on_timer, connection),
        .timer_due = USEC_NEVER,
        .timeout_start = now,
        .client = state->client,
    };

    connection->client.has_hung_up = has_hung_up;
    tcp_socket_prepare(state->fd, pool->limits.keepalive);
    rearm(connection, restore(connection, state), now);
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

void connection_reconfigure(struct connection_entry *entry, int listener, bool limits_changed)
{
    struct connection *connection = CONTAINER_OF(entry, struct connection, entry);

    client_reconfigure(&connection->client, connection->pool->dispatcher->map, listener);

    if (limits_changed)
        tcp_socket_prepare(connection->socket.fd, connection->pool->limits.keepalive);
    if (update_table_entry(connection, entry->last_active) < 0 ||
        set_timer(connection, clock_now()) < 0)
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

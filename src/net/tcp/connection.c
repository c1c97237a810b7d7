#include "net/tcp/connection.h"

#include <errno.h>
#include <sys/param.h>

#include "dispatch/deferred.h"
#include "net/rtu_scanner.h"
#include "net/tcp/tcp_socket.h"
#include "protocol/wrong_protocol.h"
#include "util/clock.h"
#include "util/events.h"

#define LINGER_USEC (2 * USEC_PER_SECOND)

static void on_readable(evutil_socket_t fd, short events, void *context);
static void on_writable(evutil_socket_t fd, short events, void *context);
static void run_turn(struct connection *connection, size_t size, const struct outcome *outcome);

void connection_free(struct connection *connection)
{
    if (connection->entry.host)
        connection_table_remove(&connection->pool->connections, &connection->entry);
    event_freep(&connection->io);
    event_freep(&connection->timer);
    buffered_socket_close(&connection->socket);
    deferred_freep(&connection->deferred);
    free(connection->partial);
    free(connection);
}

/* Logs why the connection is closing, unless that has been said, with a guess at stray bytes. */
static void log_closing(const struct connection *connection, enum close_reason kind,
                        const char *reason, const uint8_t *stray, size_t stray_size)
{
    if (connection->phase != PHASE_SERVING)
        return;

    const char *guess = stray_size == 0 || transport_is_rtu(connection->client.transport)
                            ? NULL
                            : wrong_protocol_explain(stray, stray_size);
    close_log_add(&connection->pool->closes, kind, &connection->client.address, "closed: %s%s%s",
                  reason, guess ? "; " : "", guess ? guess : "");
}

void connection_close(struct connection *connection, enum close_reason kind, const char *reason)
{
    log_closing(connection, kind, reason, connection->partial, connection->partial_size);
    connection_free(connection);
}

void connection_close_on_error(struct connection *connection, int error)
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

    connection->timer_due = due;
    return timer_start(connection->timer, usec_until(due, now)) ? 0 : -ENOMEM;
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

static int keep_partial(struct connection *connection, const uint8_t *input, size_t size)
{
    if (!connection->partial)
        connection->partial = malloc(MBAP_FRAME_SIZE_MAX);
    if (!connection->partial)
        return -ENOMEM;

    memcpy(connection->partial, input, size);
    connection->partial_size = size;
    return 0;
}

/* Input that starts with a whole frame is deferred; anything else is less than one. */
static int keep_input(struct connection *connection, const uint8_t *input, size_t size,
                      const struct stream_result *turn)
{
    connection->partial_size = 0;
    if (!turn->backend)
        return size > 0 ? keep_partial(connection, input, size) : 0;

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

/*
 * Each request that a backend carries out gives those behind it a new time limit, or a long
 * pipeline could never pass a slow disk. One that was given up or is tried again does not, and
 * nor does one that was forwarded: a pipeline is a queue for the link like any other.
 */
static bool starts_new_wait(struct connection *connection, const struct outcome *outcome)
{
    if (outcome)
        connection->is_stalled =
            outcome->kind != OUTCOME_DECIDED && outcome->kind != OUTCOME_NOT_STORED;
    connection->is_stalled &= connection->client.waiting_since > 0;
    return !connection->is_stalled;
}

/* A request waits from when it is first deferred. The wait ends with the input that it held up. */
static void update_waiting_since(struct connection *connection, bool is_new_wait, usec_t now)
{
    struct client *client = &connection->client;

    if (is_new_wait) {
        client->waiting_since = now;
    } else if (!connection->deferred && client->waiting_since > 0) {
        if (connection->n_waiting_bytes > 0)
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
    bool is_new_wait = starts_new_wait(connection, outcome) && turn.backend;

    if (turn.n_requests > 0 || is_new_wait)
        connection_table_touch(&connection->entry, now);
    stream_warn_if_wrong_protocol(pool->dispatcher, &connection->client, &turn, pool->input, size);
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

    /* Most clients send nothing while they wait, and then the system call is saved. */
    if (connection->unread_since > 0 || connection->n_waiting_bytes > 0)
        connection->n_waiting_bytes = buffered_socket_count_input(&connection->socket);
    if (connection->unread_since == 0)
        connection->unread_since = clock_now();
    run_turn(connection, size, outcome);
}

/* An RTU master that sends again after a silence has given up, and is not just pipelining. */
static void note_input_while_deferred(struct connection *connection, usec_t now)
{
    struct deferred *deferred = connection->deferred;
    struct client *client = &connection->client;

    connection->unread_since = now;
    if (transport_is_rtu(client->transport) && deferred->request.backend->can_be_cut_short &&
        !client->is_broadcasting && now >= connection->silence_due &&
        buffered_socket_count_input(&connection->socket) > RTU_STRAYS_MAX) {
        client->has_moved_on = true;
        deferred_cut_short(deferred, now);
    }
}

static void on_readable(evutil_socket_t fd, short events, void *context)
{
    struct connection *connection = context;
    uint8_t *input = connection->pool->input;
    size_t kept = connection->partial_size;

    /* Reading stops only now, since most clients wait for their reply and never get here. */
    if (connection->deferred) {
        note_input_while_deferred(connection, clock_now());
        wait_for(connection, 0);
        return;
    }

    if (kept > 0)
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

static bool has_hung_up(const struct client *client)
{
    return tcp_socket_has_hung_up(CONTAINER_OF(client, const struct connection, client)->socket.fd);
}

struct connection *connection_new(struct connection_pool *pool, struct buffered_socket socket,
                                  const struct client *client, usec_t now)
{
    struct connection *connection = malloc(sizeof(*connection));

    if (!connection)
        return NULL;

    *connection = (struct connection){
        .pool = pool,
        .socket = socket,
        .io = event_new(pool->base, socket.fd, 0, on_readable, connection),
        .timer = evtimer_new(pool->base, on_timer, connection),
        .timer_due = USEC_NEVER,
        .timeout_start = now,
        .client = *client,
    };
    connection->client.has_hung_up = has_hung_up;
    if (connection->io && connection->timer)
        return connection;

    event_freep(&connection->io);
    event_freep(&connection->timer);
    free(connection);
    return NULL;
}

void connection_start(struct connection *connection, const uint8_t *input, size_t size,
                      const struct stream_result *first, usec_t now)
{
    int result = keep_input(connection, input, size, first);

    connection->n_waiting_bytes = buffered_socket_count_input(&connection->socket);
    if (connection->deferred)
        connection->client.waiting_since = connection->entry.last_active;
    else if (connection->n_waiting_bytes == 0)
        connection->client.waiting_since = 0;
    rearm(connection, result, now);
}

int connection_update_timer(struct connection *connection)
{
    return set_timer(connection, clock_now());
}

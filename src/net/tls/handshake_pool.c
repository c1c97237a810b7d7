#include "net/tls/handshake_pool.h"

#include <stdatomic.h>

#include "net/tcp/connection_table.h"
#include "util/clock.h"
#include "util/worker.h"

struct handshake_pool {
    struct event_base *base;
    struct close_log *closes;
    struct worker *worker;
    struct connection_table connections;
    struct handshake_callbacks callbacks;
};

struct handshake {
    struct handshake_pool *pool;
    struct connection_entry entry;
    struct endpoint client;
    int fd;
    struct event *io;
    struct event *deadline;
    atomic_bool is_closed;

    /* While `working`, these are the worker's. */
    bool working;
    struct job job;
    struct tls *tls;
    struct tls_check *check; /* the next step, if the handshake is done */
    enum tls_step step;
    struct phrase error;
};

static void log_closing(struct handshake_pool *pool, const struct endpoint *client,
                        const char *reason)
{
    close_log_add(pool->closes, CLOSE_HANDSHAKE, client, "closed in the TLS handshake: %s", reason);
}

/* Logs the `reason`, if any. A handshake that the worker has is freed when its step finishes. */
static void handshake_close(struct handshake *handshake, const char *reason)
{
    if (reason)
        log_closing(handshake->pool, &handshake->client, reason);
    if (handshake->entry.host)
        connection_table_remove(&handshake->pool->connections, &handshake->entry);
    event_freep(&handshake->io);
    event_freep(&handshake->deadline);
    handshake->is_closed = true;
    if (handshake->working)
        return;

    tls_freep(&handshake->tls);
    closep(&handshake->fd);
    free(handshake);
}

static void run_step(struct job *job)
{
    struct handshake *handshake = CONTAINER_OF(job, struct handshake, job);

    if (handshake->check)
        tls_check_run(handshake->check);
    else if (!handshake->is_closed)
        handshake->step = tls_handshake(handshake->tls, &handshake->error);
}

static void submit_step(struct handshake *handshake)
{
    handshake->working = true;
    worker_submit(handshake->pool->worker, &handshake->job);
}

static void on_ready(evutil_socket_t fd, short events, void *handshake)
{
    submit_step(handshake);
}

static void complete_or_check(struct handshake *handshake)
{
    const struct handshake_callbacks *callbacks = &handshake->pool->callbacks;
    struct tls_context *unchecked =
        callbacks->find_unchecked(callbacks->context, handshake->fd, handshake->tls);

    if (!unchecked) {
        callbacks->on_complete(callbacks->context, take_fd(&handshake->fd), &handshake->client,
                               TAKE(handshake->tls));
        handshake_close(handshake, NULL);
        return;
    }
    handshake->check = tls_check_new(handshake->tls, unchecked);
    if (handshake->check)
        submit_step(handshake);
    else
        handshake_close(handshake, "out of memory");
}

static void finish_step(struct job *job)
{
    struct handshake *handshake = CONTAINER_OF(job, struct handshake, job);
    struct handshake_pool *pool = handshake->pool;

    handshake->working = false;
    tls_check_freep(&handshake->check);
    if (handshake->is_closed || handshake->step == TLS_FAILED) {
        handshake_close(handshake, handshake->is_closed ? NULL : handshake->error.text);
    } else if (handshake->step == TLS_DONE) {
        complete_or_check(handshake);
    } else {
        event_assign(handshake->io, pool->base, handshake->fd,
                     handshake->step == TLS_NEEDS_INPUT ? EV_READ : EV_WRITE, on_ready, handshake);
        if (event_add(handshake->io, NULL) < 0)
            handshake_close(handshake, "out of memory");
    }
}

static void on_deadline(evutil_socket_t fd, short events, void *handshake)
{
    handshake_close(handshake, "it took too long");
}

void handshake_pool_take(struct handshake_pool *pool, int fd, const struct endpoint *client,
                         struct tls_context *context, usec_t timeout)
{
    struct handshake *handshake = malloc(sizeof(*handshake));
    struct timeval delay = usec_to_timeval(timeout);

    if (!handshake) {
        log_closing(pool, client, "out of memory");
        close(fd);
        return;
    }
    if (pool->connections.count >= TLS_HANDSHAKES_MAX)
        handshake_close(CONTAINER_OF(connection_table_choose_victim(&pool->connections),
                                     struct handshake, entry),
                        "too many handshakes were under way");

    *handshake = (struct handshake){
        .pool = pool,
        .client = *client,
        .fd = fd,
        .io = event_new(pool->base, fd, EV_READ, on_ready, handshake),
        .deadline = evtimer_new(pool->base, on_deadline, handshake),
        .job = { .run = run_step, .finish = finish_step },
        .tls = tls_new(context, fd, pool->worker),
    };
    if (!handshake->io || !handshake->deadline || !handshake->tls ||
        connection_table_add(&pool->connections, &handshake->entry, endpoint_host(client),
                             EVICTION_CLASS_ORDINARY, clock_now()) < 0 ||
        event_add(handshake->io, NULL) < 0 || evtimer_add(handshake->deadline, &delay) < 0)
        handshake_close(handshake, "out of memory");
}

struct handshake_pool *handshake_pool_new(struct event_base *base, struct close_log *closes,
                                          struct handshake_callbacks callbacks)
{
    CLEANUP(freep) struct handshake_pool *pool = malloc(sizeof(*pool));

    if (!pool)
        return NULL;
    *pool = (struct handshake_pool){
        .base = base,
        .closes = closes,
        .worker = worker_new(base, WORKER_PRIORITY_LOW),
        .callbacks = callbacks,
    };
    return pool->worker ? TAKE(pool) : NULL;
}

void handshake_pool_free(struct handshake_pool *pool)
{
    for (struct connection_entry *entry; (entry = connection_table_first(&pool->connections));)
        handshake_close(CONTAINER_OF(entry, struct handshake, entry), NULL);
    worker_free(pool->worker);
    free(pool);
}

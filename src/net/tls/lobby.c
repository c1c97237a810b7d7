#include "net/tls/lobby.h"

#include <stdatomic.h>

#include "net/tcp/connection_table.h"
#include "util/worker.h"

struct lobby {
    struct event_base *base;
    struct incidents *incidents;
    struct worker *worker;
    struct connection_table connections;
    struct lobby_callbacks callbacks;
};

struct guest {
    struct lobby *lobby;
    struct connection_entry entry;
    struct endpoint client;
    int fd;
    struct event *io;
    struct event *deadline;
    atomic_bool dismissed;

    /* While `working`, these are the worker's. */
    bool working;
    struct job job;
    struct tls *tls;
    struct tls_check *check; /* the next step, if the handshake is done */
    enum tls_step step;
    struct phrase error;
};

static void log_closing(struct lobby *lobby, const struct endpoint *client, const char *reason)
{
    incidents_close(lobby->incidents, INCIDENT_HANDSHAKE, client, "closed in the TLS handshake: %s",
                    reason);
}

/* One that the worker has is freed when it comes back. */
static void dismiss(struct guest *guest, const char *reason)
{
    if (reason)
        log_closing(guest->lobby, &guest->client, reason);
    if (guest->entry.host)
        connection_table_remove(&guest->lobby->connections, &guest->entry);
    event_freep(&guest->io);
    event_freep(&guest->deadline);
    guest->dismissed = true;
    if (guest->working)
        return;

    tls_freep(&guest->tls);
    closep(&guest->fd);
    free(guest);
}

static void run_step(struct job *job)
{
    struct guest *guest = CONTAINER_OF(job, struct guest, job);

    if (guest->check)
        tls_check_run(guest->check);
    else if (!guest->dismissed)
        guest->step = tls_handshake(guest->tls, &guest->error);
}

static void submit_step(struct guest *guest)
{
    guest->working = true;
    worker_submit(guest->lobby->worker, &guest->job);
}

static void on_ready(evutil_socket_t fd, short events, void *guest)
{
    submit_step(guest);
}

static void leave_or_check(struct guest *guest)
{
    const struct lobby_callbacks *callbacks = &guest->lobby->callbacks;
    struct tls_context *unchecked =
        callbacks->find_unchecked(callbacks->context, guest->fd, guest->tls);

    if (!unchecked) {
        callbacks->on_known(callbacks->context, take_fd(&guest->fd), &guest->client,
                            TAKE(guest->tls));
        dismiss(guest, NULL);
        return;
    }
    guest->check = tls_check_new(guest->tls, unchecked);
    if (guest->check)
        submit_step(guest);
    else
        dismiss(guest, "out of memory");
}

static void finish_step(struct job *job)
{
    struct guest *guest = CONTAINER_OF(job, struct guest, job);
    struct lobby *lobby = guest->lobby;

    guest->working = false;
    tls_check_freep(&guest->check);
    if (guest->dismissed || guest->step == TLS_FAILED) {
        dismiss(guest, guest->dismissed ? NULL : guest->error.text);
    } else if (guest->step == TLS_DONE) {
        leave_or_check(guest);
    } else {
        event_assign(guest->io, lobby->base, guest->fd,
                     guest->step == TLS_NEEDS_INPUT ? EV_READ : EV_WRITE, on_ready, guest);
        if (event_add(guest->io, NULL) < 0)
            dismiss(guest, "out of memory");
    }
}

static void on_deadline(evutil_socket_t fd, short events, void *guest)
{
    dismiss(guest, "it took too long");
}

void lobby_enter(struct lobby *lobby, int fd, const struct endpoint *client,
                 struct tls_context *context, usec_t timeout)
{
    struct guest *guest = malloc(sizeof(*guest));
    struct timeval delay = usec_to_timeval(timeout);

    if (!guest) {
        log_closing(lobby, client, "out of memory");
        close(fd);
        return;
    }
    if (lobby->connections.count >= LOBBY_PLACES)
        dismiss(
            CONTAINER_OF(connection_table_choose_victim(&lobby->connections), struct guest, entry),
            "too many handshakes were under way");

    *guest = (struct guest){
        .lobby = lobby,
        .client = *client,
        .fd = fd,
        .io = event_new(lobby->base, fd, EV_READ, on_ready, guest),
        .deadline = evtimer_new(lobby->base, on_deadline, guest),
        .job = { run_step, finish_step },
        .tls = tls_new(context, fd, lobby->worker),
    };
    if (!guest->io || !guest->deadline || !guest->tls ||
        connection_table_add(&lobby->connections, &guest->entry, endpoint_host(client),
                             EVICTION_CLASS_ORDINARY, clock_now()) < 0 ||
        event_add(guest->io, NULL) < 0 || evtimer_add(guest->deadline, &delay) < 0)
        dismiss(guest, "out of memory");
}

struct lobby *lobby_new(struct event_base *base, struct incidents *incidents,
                        struct lobby_callbacks callbacks)
{
    CLEANUP(freep) struct lobby *lobby = malloc(sizeof(*lobby));

    if (!lobby)
        return NULL;
    *lobby = (struct lobby){
        .base = base,
        .incidents = incidents,
        .worker = worker_new(base, URGENCY_LOW),
        .callbacks = callbacks,
    };
    return lobby->worker ? TAKE(lobby) : NULL;
}

void lobby_free(struct lobby *lobby)
{
    for (struct connection_entry *entry; (entry = connection_table_first(&lobby->connections));)
        dismiss(CONTAINER_OF(entry, struct guest, entry), NULL);
    worker_free(lobby->worker);
    free(lobby);
}

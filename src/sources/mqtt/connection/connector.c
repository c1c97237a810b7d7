#include "sources/mqtt/connection/connector.h"

#include <signal.h>
#include <sys/eventfd.h>

#include "sources/mqtt/connection/handshake.h"
#include "util/worker.h"

/*
 * Ends a connect() that the kernel would keep up for two minutes, so that the next address gets its
 * turn.
 */
#define NUDGE SIGURG

enum {
    ADDRESS_SECONDS = 5,
    ABANDON_NSEC = 100 * 1000 * 1000,
};

struct dial {
    dial_handler *handler;
    void *context;
    int bell; /* an eventfd, rung as the thread ends */
    struct event *rung;
    struct event *nudge;
    pthread_t thread;
    atomic_bool cancelled;

    /* The thread's, until it has been joined. */
    struct mqtt_settings broker;
    struct mqtt_client *client;
    struct phrase error;
};

static void *run(void *context)
{
    struct dial *dial = context;
    sigset_t nudge;

    sigemptyset(&nudge);
    sigaddset(&nudge, NUDGE);
    pthread_sigmask(SIG_UNBLOCK, &nudge, NULL);

    dial->client = mqtt_handshake(&dial->broker, &dial->cancelled, &dial->error);
    eventfd_write(dial->bell, 1);
    return NULL;
}

static void dial_free(struct dial *dial)
{
    mqtt_client_freep(&dial->client);
    event_freep(&dial->rung);
    event_freep(&dial->nudge);
    closep(&dial->bell);
    free(dial);
}

DEFINE_CLEANUP(struct dial, dial_free)

static void on_rung(evutil_socket_t fd, short events, void *context)
{
    CLEANUP(dial_freep) struct dial *dial = context;

    pthread_join(dial->thread, NULL);
    dial->handler(dial->context, TAKE(dial->client), dial->error.text);
}

static void on_nudge_due(evutil_socket_t fd, short events, void *context)
{
    pthread_kill(((struct dial *)context)->thread, NUDGE);
}

static void on_nudge(int number)
{
}

struct dial *dial_start(struct event_base *base, const struct mqtt_settings *broker,
                        dial_handler *handler, void *context)
{
    CLEANUP(dial_freep) struct dial *dial = calloc(1, sizeof(*dial));

    if (!dial)
        return NULL;
    dial->handler = handler;
    dial->context = context;
    dial->broker = *broker;
    dial->bell = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    dial->rung = event_new(base, dial->bell, EV_READ, on_rung, dial);
    dial->nudge = event_new(base, -1, EV_PERSIST, on_nudge_due, dial);
    sigaction(NUDGE, &(struct sigaction){ .sa_handler = on_nudge }, NULL);

    if (dial->bell < 0 || !dial->rung || !dial->nudge || event_add(dial->rung, NULL) < 0 ||
        event_add(dial->nudge, &(struct timeval){ .tv_sec = ADDRESS_SECONDS }) < 0 ||
        thread_start(&dial->thread, run, dial) < 0)
        return NULL;
    return TAKE(dial);
}

void dial_cancel(struct dial *dial)
{
    dial->cancelled = true;
    pthread_kill(dial->thread, NUDGE);
}

void dial_abandon(struct dial *dial)
{
    struct timespec deadline;

    dial_cancel(dial);
    event_freep(&dial->rung);
    event_freep(&dial->nudge);

    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += (deadline.tv_nsec + ABANDON_NSEC) / 1000000000;
    deadline.tv_nsec = (deadline.tv_nsec + ABANDON_NSEC) % 1000000000;
    if (pthread_timedjoin_np(dial->thread, NULL, &deadline) == 0)
        dial_free(dial);
}

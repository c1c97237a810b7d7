#include "sources/mqtt/connection/connector.h"

#include <signal.h>
#include <sys/eventfd.h>

#include "sources/mqtt/connection/handshake.h"
#include "util/worker.h"

/*
 * Ends a connect() that the kernel would keep up for two minutes, so that the next address gets its
 * turn.
 */
#define INTERRUPT_SIGNAL SIGURG

enum {
    ADDRESS_SECONDS = 5,
    ABANDON_NSEC = 100 * 1000 * 1000,
};

struct connector {
    connector_handler *handler;
    void *context;
    int done_fd; /* an eventfd, written as the thread ends */
    struct event *done;
    struct event *interrupt;
    pthread_t thread;
    atomic_bool cancelled;

    /* The thread's, until it has been joined. */
    struct mqtt_settings broker;
    struct mqtt_client *client;
    struct phrase error;
};

static void *run(void *context)
{
    struct connector *connector = context;
    sigset_t interrupt;

    sigemptyset(&interrupt);
    sigaddset(&interrupt, INTERRUPT_SIGNAL);
    pthread_sigmask(SIG_UNBLOCK, &interrupt, NULL);

    connector->client =
        mqtt_handshake(&connector->broker, &connector->cancelled, &connector->error);
    eventfd_write(connector->done_fd, 1);
    return NULL;
}

static void connector_free(struct connector *connector)
{
    mqtt_client_freep(&connector->client);
    event_freep(&connector->done);
    event_freep(&connector->interrupt);
    closep(&connector->done_fd);
    free(connector);
}

DEFINE_CLEANUP(struct connector, connector_free)

static void on_done(evutil_socket_t fd, short events, void *context)
{
    CLEANUP(connector_freep) struct connector *connector = context;

    pthread_join(connector->thread, NULL);
    connector->handler(connector->context, TAKE(connector->client), connector->error.text);
}

static void on_interrupt_due(evutil_socket_t fd, short events, void *context)
{
    pthread_kill(((struct connector *)context)->thread, INTERRUPT_SIGNAL);
}

static void on_interrupt(int number)
{
}

struct connector *connector_start(struct event_base *base, const struct mqtt_settings *broker,
                                  connector_handler *handler, void *context)
{
    CLEANUP(connector_freep) struct connector *connector = calloc(1, sizeof(*connector));

    if (!connector)
        return NULL;
    connector->handler = handler;
    connector->context = context;
    connector->broker = *broker;
    connector->done_fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    connector->done = event_new(base, connector->done_fd, EV_READ, on_done, connector);
    connector->interrupt = event_new(base, -1, EV_PERSIST, on_interrupt_due, connector);
    sigaction(INTERRUPT_SIGNAL, &(struct sigaction){ .sa_handler = on_interrupt }, NULL);

    if (connector->done_fd < 0 || !connector->done || !connector->interrupt ||
        event_add(connector->done, NULL) < 0 ||
        event_add(connector->interrupt, &(struct timeval){ .tv_sec = ADDRESS_SECONDS }) < 0 ||
        thread_start(&connector->thread, run, connector) < 0)
        return NULL;
    return TAKE(connector);
}

void connector_cancel(struct connector *connector)
{
    connector->cancelled = true;
    pthread_kill(connector->thread, INTERRUPT_SIGNAL);
}

void connector_abandon(struct connector *connector)
{
    struct timespec deadline;

    connector_cancel(connector);
    event_freep(&connector->done);
    event_freep(&connector->interrupt);

    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += (deadline.tv_nsec + ABANDON_NSEC) / 1000000000;
    deadline.tv_nsec = (deadline.tv_nsec + ABANDON_NSEC) % 1000000000;
    if (pthread_timedjoin_np(connector->thread, NULL, &deadline) == 0)
        connector_free(connector);
}

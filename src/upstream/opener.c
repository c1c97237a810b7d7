#include "upstream/opener.h"

#include <errno.h>
#include <netdb.h>
#include <sys/param.h>

#include "net/serial/tty.h"
#include "net/socket.h"
#include "net/tcp/tcp_socket.h"
#include "upstream/lookup.h"

#define KEEPALIVE (30 * USEC_PER_SECOND)

/* A timeout that suits replies may be too short for a handshake whose first packet is lost. */
#define CONNECT_TIMEOUT_MIN (3 * USEC_PER_SECOND / 2)

struct opener {
    struct upstream_settings settings;
    opener_callback *on_done; /* NULL once it is freed, while the worker still has it */
    void *context;
    struct opening opening;

    struct event *event;
    int fd; /* of the look-up, or of the connection under way */
    struct host_addresses addresses;
    size_t n_tried;

    struct worker *worker;
    struct job job;
    bool is_with_worker;
};

struct closing {
    struct job job;
    int fd;
};

static void run_close(struct job *job)
{
    tty_close(CONTAINER_OF(job, struct closing, job)->fd);
}

static void after_close(struct job *job)
{
    free(CONTAINER_OF(job, struct closing, job));
}

void opener_close_port(struct worker *worker, int fd)
{
    struct closing *closing = malloc(sizeof(*closing));

    if (!closing) {
        tty_close(fd);
        return;
    }
    *closing = (struct closing){ .job = { .run = run_close, .finish = after_close }, .fd = fd };
    worker_submit(worker, &closing->job);
}

static void finish(struct opener *opener)
{
    struct opening opening = opener->opening;

    opener->on_done(opener->context, &opening);
}

static void run_open(struct job *job)
{
    struct opener *opener = CONTAINER_OF(job, struct opener, job);
    struct opening *opening = &opener->opening;
    struct termios mode;

    opening->failure.kind = FAILURE_NO_PORT;
    opening->fd = tty_open(opener->settings.serial.path, &opening->error);
    if (opening->fd >= 0 &&
        !tty_configure(opening->fd, &opener->settings.serial, &mode, &opening->error))
        tty_close(take_fd(&opening->fd));
}

static void after_open(struct job *job)
{
    struct opener *opener = CONTAINER_OF(job, struct opener, job);

    opener->is_with_worker = false;
    if (opener->on_done) {
        finish(opener);
        return;
    }
    if (opener->opening.fd >= 0)
        opener_close_port(opener->worker, opener->opening.fd);
    free(opener);
}

static void note_error(struct opener *opener, int error)
{
    opener->opening.failure = (struct failure){ FAILURE_NO_CONNECTION, error };
    opener->opening.error = phrase_format("%s", strerror(error));
}

static bool wait_for(struct opener *opener, short condition, event_callback_fn callback,
                     const struct timeval *timeout)
{
    event_assign(opener->event, event_get_base(opener->event), opener->fd, condition, callback,
                 opener);
    return event_add(opener->event, timeout) == 0;
}

static void on_connected(evutil_socket_t fd, short events, void *context);

static void try_next_address(struct opener *opener)
{
    struct timeval timeout = usec_to_timeval(MAX(opener->settings.timeout, CONNECT_TIMEOUT_MIN));

    while (opener->n_tried < opener->addresses.count) {
        const struct endpoint *address = &opener->addresses.list[opener->n_tried++];

        closep(&opener->fd);
        opener->fd = socket(address->any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
        if (opener->fd >= 0 &&
            (connect(opener->fd, &address->any, endpoint_size(address)) == 0 ||
             errno == EINPROGRESS) &&
            wait_for(opener, EV_WRITE, on_connected, &timeout))
            return;
        note_error(opener, errno);
    }
    finish(opener);
}

/* With nothing listening on a local port, the kernel may pick that very port as the source. */
static bool is_connected_to_itself(const struct opener *opener)
{
    struct endpoint local = socket_local_endpoint(opener->fd);

    return endpoint_equals(&local, &opener->addresses.list[opener->n_tried - 1]);
}

static void on_connected(evutil_socket_t fd, short events, void *context)
{
    struct opener *opener = context;
    int error = ETIMEDOUT;

    if (events & EV_WRITE)
        getsockopt(fd, SOL_SOCKET, SO_ERROR, &error, &(socklen_t){ sizeof(error) });
    if (error != 0 || is_connected_to_itself(opener)) {
        note_error(opener, error != 0 ? error : ECONNREFUSED);
        try_next_address(opener);
        return;
    }
    tcp_socket_prepare(fd, KEEPALIVE);
    opener->opening.fd = take_fd(&opener->fd);
    finish(opener);
}

static void on_looked_up(evutil_socket_t fd, short events, void *context)
{
    struct opener *opener = context;

    opener->addresses = host_lookup_finish(fd);
    opener->opening.failure.kind = FAILURE_NO_HOST;
    opener->opening.error = phrase_format("%s: %s", failure_explain(opener->opening.failure).text,
                                          gai_strerror(opener->addresses.error));
    try_next_address(opener);
}

static void on_start(evutil_socket_t fd, short events, void *context)
{
    struct opener *opener = context;
    const struct upstream_settings *settings = &opener->settings;

    /* "localhost" has two addresses, so it is left to the resolver. */
    if (strcmp(settings->host, "localhost") != 0 &&
        endpoint_from_address(&opener->addresses.list[0], settings->host, settings->port)) {
        opener->addresses.count = 1;
        try_next_address(opener);
        return;
    }

    opener->fd = host_lookup_start(settings->host, settings->port);
    if (opener->fd < 0 || !wait_for(opener, EV_READ, on_looked_up, NULL)) {
        note_error(opener, opener->fd < 0 ? -opener->fd : ENOMEM);
        finish(opener);
    }
}

struct opener *opener_new(struct event_base *base, struct worker *worker,
                          const struct upstream_settings *settings, opener_callback *on_done,
                          void *context)
{
    CLEANUP(freep) struct opener *opener = malloc(sizeof(*opener));

    if (!opener)
        return NULL;
    *opener = (struct opener){
        .settings = *settings,
        .on_done = on_done,
        .context = context,
        .opening = { .fd = -1 },
        .event = event_new(base, -1, 0, on_start, opener),
        .fd = -1,
        .worker = worker,
        .job = { .run = run_open, .finish = after_open },
        .is_with_worker = transport_is_serial(settings->transport),
    };
    if (!opener->event)
        return NULL;
    if (opener->is_with_worker)
        worker_submit(worker, &opener->job);
    else
        event_active(opener->event, EV_TIMEOUT, 0);
    return TAKE(opener);
}

void opener_free(struct opener *opener)
{
    event_freep(&opener->event);
    closep(&opener->fd);
    opener->on_done = NULL;
    if (!opener->is_with_worker)
        free(opener);
}

#include "net/listener.h"

#include <errno.h>

#include "net/log_events.h"
#include "net/socket.h"
#include "util/descriptors.h"
#include "util/events.h"

enum {
    ACCEPTS_PER_TURN = 16, /* so that a storm of connects doesn't hold up requests */
    PAUSE_USEC = 100000,
};

/* Returns 0 or a negative errno. */
static int accept_one(struct listener *listener, bool took_spare)
{
    struct accepted_socket accepted = { .listener = listener, .took_spare = took_spare };

    accepted.fd = accept4(listener->fd, &accepted.client.any,
                          &(socklen_t){ sizeof(accepted.client.v6) }, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (accepted.fd < 0)
        return -errno;
    listener->on_accept(listener->context, &accepted);
    return 0;
}

static int accept_into_spare(struct listener *listener)
{
    int result = descriptors_release_spare() ? accept_one(listener, true) : -EMFILE;

    descriptors_hold_spare();
    return result;
}

/* The client still waits and the socket stays readable, so trying again at once would spin. */
static void pause_accepting(struct listener *listener, int error)
{
    log_limiter_log(listener->log_limiter, &log_event_no_resources, NULL,
                    "cannot accept on %s: %s; trying again shortly",
                    endpoint_format(&listener->endpoint).text, strerror(error));
    if (evtimer_add(listener->pause_end, &(struct timeval){ .tv_usec = PAUSE_USEC }) == 0)
        event_del(listener->ready);
}

static void on_ready(evutil_socket_t fd, short events, void *context)
{
    struct listener *listener = context;
    int result = 0;

    if (listener->udp) {
        udp_serve(listener->udp);
        return;
    }
    for (int i = 0; i < ACCEPTS_PER_TURN && result == 0; i++) {
        result = accept_one(listener, false);
        if (result == -EMFILE)
            result = accept_into_spare(listener);
    }
    if (result < 0 && result != -EAGAIN && result != -EINTR && result != -ECONNABORTED)
        pause_accepting(listener, -result);
}

static void on_pause_end(evutil_socket_t fd, short events, void *context)
{
    struct listener *listener = context;

    descriptors_hold_spare();
    if (event_add(listener->ready, NULL) < 0)
        pause_accepting(listener, ENOMEM);
}

struct listener *listener_new_take_fd(struct event_base *base, int fd,
                                      struct dispatcher *dispatcher, listener_callback *on_accept,
                                      void *context)
{
    CLEANUP(listener_freep) struct listener *listener = malloc(sizeof(*listener));

    if (!listener) {
        close(fd);
        return NULL;
    }

    *listener = (struct listener){
        .endpoint = socket_local_endpoint(fd),
        .fd = fd,
        .ready = event_new(base, fd, EV_READ | EV_PERSIST, on_ready, listener),
        .pause_end = evtimer_new(base, on_pause_end, listener),
        .log_limiter = dispatcher->log_limiter,
        .on_accept = on_accept,
        .context = context,
    };
    if (socket_is_datagram(fd) && !(listener->udp = udp_new(dispatcher, fd)))
        return NULL;
    if (!listener->ready || !listener->pause_end || event_add(listener->ready, NULL) < 0)
        return NULL;
    return TAKE(listener);
}

void listener_drain(struct listener *listener)
{
    for (int i = 0; i < SOMAXCONN && accept_one(listener, false) == 0; i++)
        continue;
}

void listener_free(struct listener *listener)
{
    event_freep(&listener->ready);
    event_freep(&listener->pause_end);
    udp_freep(&listener->udp);
    close(listener->fd);
    free(listener);
}

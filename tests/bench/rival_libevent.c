/* The rivals' loop, but on libevent, to show what that costs before any Modbus work. */
#include <err.h>
#include <event2/event.h>
#include <unistd.h>

#include "rival.h"

static struct event_base *base;
static bool (*answer_client)(int fd);

static void watch(int fd, event_callback_fn callback)
{
    struct event *event = event_new(base, fd, EV_READ | EV_PERSIST, callback, event_self_cbarg());

    if (!event || event_add(event, NULL) < 0)
        errx(1, "cannot watch a socket");
}

static void on_readable(evutil_socket_t fd, short events, void *event)
{
    if (!answer_client(fd)) {
        event_free(event);
        close(fd);
    }
}

static void on_arrival(evutil_socket_t listener, short events, void *event)
{
    watch(rival_accept(listener), on_readable);
}

void rival_serve(bool (*answer)(int fd))
{
    answer_client = answer;
    base = event_base_new();
    watch(rival_listen(), on_arrival);
    event_base_dispatch(base);
    errx(1, "the event loop ended");
}

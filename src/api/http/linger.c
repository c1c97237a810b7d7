#include "api/http/linger.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/socket.h>

enum {
    SILENCE_SECONDS = 2,
    SECONDS_MAX = 30,
    READ_SIZE = 16 * 1024,
};

static void on_event(evutil_socket_t fd, short events, void *context)
{
    struct http_linger *linger = context;
    char discarded[READ_SIZE];
    ssize_t size = events & EV_READ ? recv(fd, discarded, sizeof(discarded), 0) : 0;

    if (size == 0 || (size < 0 && errno != EAGAIN) ||
        clock_now() - linger->started > SECONDS_MAX * USEC_PER_SECOND)
        linger->on_end(linger);
}

bool http_linger_start(struct http_linger *linger, struct event_base *base, int fd,
                       void (*on_end)(struct http_linger *linger))
{
    CLEANUP(closep) int duplicate = fcntl(fd, F_DUPFD_CLOEXEC, 0);

    if (duplicate < 0)
        return false;
    *linger = (struct http_linger){
        .event = event_new(base, duplicate, EV_READ | EV_PERSIST, on_event, linger),
        .started = clock_now(),
        .on_end = on_end,
    };
    if (!linger->event)
        return false;
    take_fd(&duplicate);
    return event_add(linger->event, &(struct timeval){ .tv_sec = SILENCE_SECONDS }) == 0;
}

void http_linger_clear(struct http_linger *linger)
{
    if (!linger->event)
        return;

    int fd = event_get_fd(linger->event);
    event_freep(&linger->event);
    close(fd);
}

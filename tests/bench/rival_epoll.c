/* The rivals' loop, on bare epoll. */
#include <err.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "rival.h"

/* How often it looks again after traffic, before it sleeps. */
#ifndef POLLS
#define POLLS 0
#endif

enum {
    EVENTS_MAX = 1024
};

static void watch(int epoll, int fd)
{
    if (epoll_ctl(epoll, EPOLL_CTL_ADD, fd, &(struct epoll_event){ EPOLLIN, { .fd = fd } }) < 0)
        err(1, "cannot watch a socket");
}

void rival_serve(bool (*answer)(int fd))
{
    static struct epoll_event events[EVENTS_MAX];
    int listener = rival_listen();
    int epoll = epoll_create1(0);

    watch(epoll, listener);
    for (int polls_left = 0;;) {
        int count = epoll_wait(epoll, events, EVENTS_MAX, polls_left > 0 ? 0 : -1);

        polls_left = count > 0 ? POLLS : polls_left - 1;
        for (int i = 0; i < count; i++) {
            if (events[i].data.fd == listener)
                watch(epoll, rival_accept(listener));
            else if (!answer(events[i].data.fd))
                close(events[i].data.fd);
        }
    }
}

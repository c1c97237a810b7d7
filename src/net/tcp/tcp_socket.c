#include "net/tcp/tcp_socket.h"

#include <linux/sockios.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/param.h>

#include "net/socket.h"

enum {
    KEEPALIVE_PROBES = 3
};

void tcp_socket_prepare(int fd, usec_t keepalive)
{
    socket_set_option(fd, IPPROTO_TCP, TCP_NODELAY, 1);
    socket_set_option(fd, SOL_SOCKET, SO_KEEPALIVE, keepalive > 0);
    if (keepalive == 0) {
        socket_set_option(fd, IPPROTO_TCP, TCP_USER_TIMEOUT, 0);
        return;
    }

    /* The kernel's timers count whole seconds here, and may run an eighth late. */
    int deadline = MAX(2, (int)(keepalive / 8 * 7 / USEC_PER_SECOND));
    int interval = MAX(1, deadline / (2 * KEEPALIVE_PROBES));
    int quiet = MAX(1, deadline - KEEPALIVE_PROBES * interval);

    socket_set_option(fd, IPPROTO_TCP, TCP_KEEPIDLE, quiet);
    socket_set_option(fd, IPPROTO_TCP, TCP_KEEPINTVL, interval);
    socket_set_option(fd, IPPROTO_TCP, TCP_KEEPCNT, KEEPALIVE_PROBES);

    /* No probe is sent while a reply waits to be acknowledged; this covers that case. */
    socket_set_option(fd, IPPROTO_TCP, TCP_USER_TIMEOUT, deadline * 1000);
}

bool tcp_socket_has_undelivered(int fd)
{
    int size = 0;

    return ioctl(fd, SIOCOUTQ, &size) == 0 && size > 0;
}

size_t tcp_socket_count_unread(int fd)
{
    int size = 0;

    return ioctl(fd, SIOCINQ, &size) == 0 ? (size_t)size : 0;
}

bool tcp_socket_has_hung_up(int fd)
{
    return poll(&(struct pollfd){ .fd = fd, .events = POLLRDHUP }, 1, 0) > 0;
}

usec_t tcp_socket_age(int fd)
{
    struct tcp_info info = { 0 };

    getsockopt(fd, IPPROTO_TCP, TCP_INFO, &info, &(socklen_t){ sizeof(info) });
    return (usec_t)info.tcpi_last_data_sent * (USEC_PER_SECOND / 1000);
}

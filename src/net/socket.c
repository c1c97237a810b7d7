#include "net/socket.h"

#include <errno.h>
#include <fcntl.h>

#include "util/log.h"

enum {
    /* Left to tune itself, the kernel would hold megabytes for a client that never reads. */
    SOCKET_BUFFER_SIZE = 64 * 1024,
};

bool socket_set_option(int fd, int level, int name, int value)
{
    return setsockopt(fd, level, name, &value, sizeof(value)) == 0;
}

static int get_option(int fd, int level, int name)
{
    int value = -1;

    getsockopt(fd, level, name, &value, &(socklen_t){ sizeof(value) });
    return value;
}

/* Accepted sockets inherit this, in time for their handshake to announce the right window. */
static void limit_buffers(int fd)
{
    socket_set_option(fd, SOL_SOCKET, SO_SNDBUF, SOCKET_BUFFER_SIZE);
    socket_set_option(fd, SOL_SOCKET, SO_RCVBUF, SOCKET_BUFFER_SIZE);
}

static int bind_even_if_absent(int fd, const struct endpoint *endpoint)
{
    if (bind(fd, &endpoint->any, endpoint_size(endpoint)) == 0)
        return 0;
    if (errno != EADDRNOTAVAIL)
        return -errno;

    if (!socket_set_option(fd, IPPROTO_IP, IP_FREEBIND, 1) ||
        bind(fd, &endpoint->any, endpoint_size(endpoint)) < 0)
        return -EADDRNOTAVAIL;
    log_warning("%s: this machine does not have that address yet; "
                "clients can connect once it appears",
                endpoint_format(endpoint).text);
    return 0;
}

/* Returns the descriptor or a negative errno. */
static int open_listening(const struct endpoint *endpoint, int type, bool reuse_port)
{
    int family = endpoint->any.sa_family;
    CLEANUP(closep) int fd = socket(family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

    /* On UDP it would let a second daemon take the port from under the first. */
    if (fd < 0 || !socket_set_option(fd, SOL_SOCKET, SO_REUSEADDR, type == SOCK_STREAM))
        return -errno;
    if (family == AF_INET6 &&
        !socket_set_option(fd, IPPROTO_IPV6, IPV6_V6ONLY, !endpoint->dual_stack))
        return -errno;
    limit_buffers(fd);
    socket_reuse_port(fd, reuse_port);

    int result = bind_even_if_absent(fd, endpoint);
    if (result < 0)
        return result;
    return type == SOCK_STREAM && listen(fd, SOMAXCONN) < 0 ? -errno : take_fd(&fd);
}

static struct phrase find_cure(const struct endpoint *endpoint, int type, int error)
{
    unsigned port = endpoint_port(endpoint);

    switch (error) {
    case EADDRINUSE:
        return phrase_format("Stop what holds the port (sudo ss -%clnp 'sport = :%u' names it), "
                             "or choose another port",
                             type == SOCK_DGRAM ? 'u' : 't', port);
    case EACCES:
        return phrase_format("A port below 1024 needs CAP_NET_BIND_SERVICE: use the systemd "
                             "service, or a higher port, as in --listen 127.0.0.1:5020");
    case EAFNOSUPPORT:
        return phrase_format("IPv6 is off on this machine: use an IPv4 address");
    case EMFILE:
    case ENFILE:
        return phrase_format("Raise the limit on open files (ulimit -n, or LimitNOFILE=)");
    default:
        return phrase_format("Use \"*\", or an address that `ip address` shows");
    }
}

void socket_reuse_port(int fd, bool reuse_port)
{
    socket_set_option(fd, SOL_SOCKET, SO_REUSEPORT, reuse_port);
}

int socket_listen(const struct endpoint *endpoint, int type, bool reuse_port, struct phrase *error)
{
    int fd = open_listening(endpoint, type, reuse_port);

    if (fd == -EAFNOSUPPORT && endpoint->dual_stack) {
        struct endpoint v4_only;
        endpoint_from_address(&v4_only, "0.0.0.0", endpoint_port(endpoint));
        fd = open_listening(&v4_only, type, reuse_port);
    }
    if (fd >= 0)
        return fd;

    *error = phrase_format("cannot listen on %s: %s. %s.", endpoint_format(endpoint).text,
                           strerror(-fd), find_cure(endpoint, type, -fd).text);
    return -1;
}

bool socket_is_datagram(int fd)
{
    return get_option(fd, SOL_SOCKET, SO_PROTOCOL) == IPPROTO_UDP;
}

bool socket_adopt(int fd)
{
    int family = get_option(fd, SOL_SOCKET, SO_DOMAIN);

    if ((family != AF_INET && family != AF_INET6) ||
        (!socket_is_datagram(fd) && (get_option(fd, SOL_SOCKET, SO_TYPE) != SOCK_STREAM ||
                                     get_option(fd, SOL_SOCKET, SO_ACCEPTCONN) != 1)))
        return false;

    limit_buffers(fd);
    return fcntl(fd, F_SETFL, fcntl(fd, F_GETFL) | O_NONBLOCK) == 0;
}

struct endpoint socket_local_endpoint(int fd)
{
    struct endpoint endpoint = { .v6 = { 0 } };

    getsockname(fd, &endpoint.any, &(socklen_t){ sizeof(endpoint.v6) });
    endpoint.dual_stack = endpoint.any.sa_family == AF_INET6 && endpoint_is_wildcard(&endpoint) &&
                          get_option(fd, IPPROTO_IPV6, IPV6_V6ONLY) == 0;
    return endpoint;
}

#include "net/tcp/buffered_socket.h"

#include <errno.h>
#include <sys/socket.h>

#include "net/tcp/tcp_socket.h"

void buffered_socket_close(struct buffered_socket *socket)
{
    tls_freep(&socket->tls);
    closep(&socket->fd);
    freep(&socket->backlog);
}

static bool is_decrypting(const struct buffered_socket *socket)
{
    return socket->tls && !socket->finished;
}

ssize_t buffered_socket_receive(struct buffered_socket *socket, uint8_t *bytes, size_t size)
{
    return is_decrypting(socket) ? tls_recv(socket->tls, bytes, size)
                                 : recv(socket->fd, bytes, size, 0);
}

bool buffered_socket_has_input(const struct buffered_socket *socket)
{
    return is_decrypting(socket) && tls_has_input(socket->tls);
}

size_t buffered_socket_count_input(const struct buffered_socket *socket)
{
    enum {
        TLS_RECORD_SIZE_MAX = 16384
    };

    return tcp_socket_count_unread(socket->fd) +
           (buffered_socket_has_input(socket) ? TLS_RECORD_SIZE_MAX : 0);
}

/* Returns how much the socket took, or a negative errno. */
static ssize_t send_some(struct buffered_socket *socket, const uint8_t *bytes, size_t size)
{
    ssize_t sent = socket->tls ? tls_send(socket->tls, bytes, size)
                               : send(socket->fd, bytes, size, MSG_NOSIGNAL);

    if (sent < 0)
        return errno == EAGAIN || errno == EINTR ? 0 : -errno;
    return sent;
}

int buffered_socket_keep(struct buffered_socket *socket, const uint8_t *bytes, size_t size)
{
    if (size == 0)
        return 0;

    socket->backlog = malloc(sizeof(*socket->backlog) + size);
    if (!socket->backlog)
        return -ENOMEM;
    *socket->backlog = (struct backlog){ .size = size };
    memcpy(socket->backlog->bytes, bytes, size);
    return 0;
}

int buffered_socket_send(struct buffered_socket *socket, const uint8_t *bytes, size_t size)
{
    ssize_t sent = size > 0 ? send_some(socket, bytes, size) : 0;

    return sent < 0 ? (int)sent : buffered_socket_keep(socket, bytes + sent, size - (size_t)sent);
}

ssize_t buffered_socket_flush(struct buffered_socket *socket)
{
    struct backlog *backlog = socket->backlog;
    ssize_t sent = send_some(socket, backlog->bytes + backlog->sent, backlog->size - backlog->sent);

    if (sent > 0)
        backlog->sent += (size_t)sent;
    if (backlog->sent == backlog->size)
        freep(&socket->backlog);
    return sent;
}

void buffered_socket_finish(struct buffered_socket *socket)
{
    if (socket->tls)
        tls_finish(socket->tls);
    shutdown(socket->fd, SHUT_WR);
    socket->finished = true;
}

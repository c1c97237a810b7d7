#include "net/tcp/channel.h"

#include <errno.h>
#include <sys/socket.h>

#include "net/socket.h"

void channel_close(struct channel *channel)
{
    tls_freep(&channel->tls);
    closep(&channel->fd);
    freep(&channel->backlog);
}

static bool is_decrypting(const struct channel *channel)
{
    return channel->tls && !channel->finished;
}

ssize_t channel_receive(struct channel *channel, uint8_t *bytes, size_t size)
{
    return is_decrypting(channel) ? tls_recv(channel->tls, bytes, size)
                                  : recv(channel->fd, bytes, size, 0);
}

bool channel_has_input(const struct channel *channel)
{
    return is_decrypting(channel) && tls_has_input(channel->tls);
}

size_t channel_count_input(const struct channel *channel)
{
    enum {
        TLS_RECORD_SIZE_MAX = 16384
    };

    return socket_count_unread(channel->fd) +
           (channel_has_input(channel) ? TLS_RECORD_SIZE_MAX : 0);
}

/* Returns how much the socket took, or a negative errno. */
static ssize_t send_some(struct channel *channel, const uint8_t *bytes, size_t size)
{
    ssize_t sent = channel->tls ? tls_send(channel->tls, bytes, size)
                                : send(channel->fd, bytes, size, MSG_NOSIGNAL);

    if (sent < 0)
        return errno == EAGAIN || errno == EINTR ? 0 : -errno;
    return sent;
}

int channel_keep(struct channel *channel, const uint8_t *bytes, size_t size)
{
    if (size == 0)
        return 0;

    channel->backlog = malloc(sizeof(*channel->backlog) + size);
    if (!channel->backlog)
        return -ENOMEM;
    *channel->backlog = (struct backlog){ .size = size };
    memcpy(channel->backlog->bytes, bytes, size);
    return 0;
}

int channel_send(struct channel *channel, const uint8_t *bytes, size_t size)
{
    ssize_t sent = size > 0 ? send_some(channel, bytes, size) : 0;

    return sent < 0 ? (int)sent : channel_keep(channel, bytes + sent, size - (size_t)sent);
}

ssize_t channel_flush(struct channel *channel)
{
    struct backlog *backlog = channel->backlog;
    ssize_t sent =
        send_some(channel, backlog->bytes + backlog->sent, backlog->size - backlog->sent);

    if (sent > 0)
        backlog->sent += (size_t)sent;
    if (backlog->sent == backlog->size)
        freep(&channel->backlog);
    return sent;
}

void channel_finish(struct channel *channel)
{
    if (channel->tls)
        tls_finish(channel->tls);
    shutdown(channel->fd, SHUT_WR);
    channel->finished = true;
}

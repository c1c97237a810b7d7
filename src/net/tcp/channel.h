/* A client's socket, plain or TLS, and the replies that the client has yet to make room for. */
#pragma once

#include "net/tls/tls.h"

struct backlog {
    size_t size;
    size_t sent;
    uint8_t bytes[];
};

struct channel {
    int fd;
    bool finished;           /* what comes in after that is not worth decrypting */
    struct tls *tls;         /* NULL for plain TCP */
    struct backlog *backlog; /* NULL while the socket has taken everything */
};

void channel_close(struct channel *channel);

/* As recv(). */
ssize_t channel_receive(struct channel *channel, uint8_t *bytes, size_t size);

/* Whether it has more to receive, which the socket no longer shows. */
bool channel_has_input(const struct channel *channel);

/* The most that channel_receive() could give of what has come so far. */
size_t channel_count_input(const struct channel *channel);

/* What the socket doesn't take becomes the backlog. Returns 0 or a negative errno. */
int channel_send(struct channel *channel, const uint8_t *bytes, size_t size);

/* Makes the bytes the backlog, without trying the socket. Returns 0 or -ENOMEM. */
int channel_keep(struct channel *channel, const uint8_t *bytes, size_t size);

/* Returns how much of the backlog the socket took, or a negative errno. */
ssize_t channel_flush(struct channel *channel);

/* Tells the client that nothing more will come. */
void channel_finish(struct channel *channel);

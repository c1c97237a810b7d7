/* A client's socket, plain or TLS, and the replies that the client has yet to make room for. */
#pragma once

#include "net/tls/tls.h"

struct backlog {
    size_t size;
    size_t sent;
    uint8_t bytes[];
};

struct buffered_socket {
    int fd;
    bool finished;           /* what comes in after that is not worth decrypting */
    struct tls *tls;         /* NULL for plain TCP */
    struct backlog *backlog; /* NULL while the socket has taken everything */
};

void buffered_socket_close(struct buffered_socket *socket);

/* As recv(). */
ssize_t buffered_socket_receive(struct buffered_socket *socket, uint8_t *bytes, size_t size);

/* Whether it has more to receive, which the socket no longer shows. */
bool buffered_socket_has_input(const struct buffered_socket *socket);

/* The most that buffered_socket_receive() could give of what has come so far. */
size_t buffered_socket_count_input(const struct buffered_socket *socket);

/* What the socket doesn't take becomes the backlog. Returns 0 or a negative errno. */
int buffered_socket_send(struct buffered_socket *socket, const uint8_t *bytes, size_t size);

/* Makes the bytes the backlog, without trying the socket. Returns 0 or -ENOMEM. */
int buffered_socket_keep(struct buffered_socket *socket, const uint8_t *bytes, size_t size);

/* Returns how much of the backlog the socket took, or a negative errno. */
ssize_t buffered_socket_flush(struct buffered_socket *socket);

/* Tells the client that nothing more will come. */
void buffered_socket_finish(struct buffered_socket *socket);

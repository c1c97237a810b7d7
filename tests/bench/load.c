/*
 * Usage: load batched|epoll|writes PORT CLIENTS DEPTH MILLISECONDS
 *
 * Each client keeps DEPTH reads of ten holding registers in flight on loopback. Every reply is
 * checked: a register must hold its own address. Prints how many came back, and in what time.
 *
 * With `epoll`, this side does as much work per request as a lean server, and can be the slower of
 * the two. `batched` makes one io_uring call for many clients, and so can keep any server busy.
 * With `writes` it is batched, and each client writes ever new values to a register of its own.
 */
#include <err.h>
#include <errno.h>
#include <liburing.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <sys/epoll.h>

#include "protocol/mbap.h"
#include "util/bytes.h"
#include "util/clock.h"
#include "util/endpoint.h"

enum {
    N_REGISTERS = 10,
    REQUEST_SIZE = MBAP_HEADER_SIZE + 5,
    REPLY_SIZE = MBAP_HEADER_SIZE + 2 + N_REGISTERS * REGISTER_SIZE,
    DEPTH_MAX = 64,
    CLIENTS_MAX = 1000,
    BATCH_SIZE = 16,
};

struct client {
    int fd;
    uint16_t n_sent; /* both wrap, as transaction ids do */
    uint16_t n_answered;
    size_t n_due; /* requests to send next */
    size_t size;
    uint8_t input[DEPTH_MAX * REPLY_SIZE];
    uint8_t output[DEPTH_MAX * REQUEST_SIZE];
};

static struct client clients[CLIENTS_MAX];
static size_t n_clients;
static size_t n_replies;
static bool writing;
static uint8_t expected[REPLY_SIZE] = { 0, 0, 0, 0, 0, REPLY_SIZE - 6, 1, 3, 2 * N_REGISTERS };

static void make_request(uint8_t *bytes, const struct client *client, uint16_t number)
{
    static const uint8_t read[REQUEST_SIZE] = { 0, 0, 0, 0, 0, 6, 1, 3, 0, 0, 0, N_REGISTERS };

    memcpy(bytes, read, REQUEST_SIZE);
    be16_write(bytes, number);
    if (writing) {
        bytes[MBAP_HEADER_SIZE] = 6;
        be16_write(bytes + MBAP_HEADER_SIZE + 1, (uint16_t)(client - clients));
        be16_write(bytes + MBAP_HEADER_SIZE + 3, number);
    }
}

/* Returns the size of the output. */
static size_t make_requests(struct client *client)
{
    size_t size = 0;

    for (; client->n_due > 0; client->n_due--, size += REQUEST_SIZE)
        make_request(client->output + size, client, client->n_sent++);
    return size;
}

static void take_replies(struct client *client, ssize_t received)
{
    if (received <= 0)
        errx(1, "the server closed a connection");
    client->size += (size_t)received;

    size_t reply_size = writing ? REQUEST_SIZE : REPLY_SIZE;
    size_t count = client->size / reply_size;
    for (size_t i = 0; i < count; i++) {
        if (writing)
            make_request(expected, client, client->n_answered);
        be16_write(expected, client->n_answered++);
        if (memcmp(client->input + i * reply_size, expected, reply_size) != 0)
            errx(1, "wrong reply");
    }
    client->size -= count * reply_size;
    memmove(client->input, client->input + count * reply_size, client->size);
    client->n_due += count;
    n_replies += count;
}

static void send_requests(struct client *client)
{
    if (client->n_due > 0 && send(client->fd, client->output, make_requests(client), 0) < 0)
        err(1, "send");
}

static void run_with_epoll(usec_t end)
{
    static struct epoll_event events[CLIENTS_MAX];
    int epoll = epoll_create1(0);

    for (size_t i = 0; i < n_clients; i++) {
        struct epoll_event event = { EPOLLIN, { &clients[i] } };
        if (epoll_ctl(epoll, EPOLL_CTL_ADD, clients[i].fd, &event) < 0)
            err(1, "epoll_ctl");
        send_requests(&clients[i]);
    }

    while (clock_now() < end) {
        int count = epoll_wait(epoll, events, CLIENTS_MAX, 100);
        for (int i = 0; i < count; i++) {
            struct client *client = events[i].data.ptr;
            take_replies(client, recv(client->fd, client->input + client->size,
                                      sizeof(client->input) - client->size, 0));
            send_requests(client);
        }
    }
}

/* A client sends if it has requests due, and otherwise looks for replies. */
static void queue_step(struct io_uring *ring, struct client *client)
{
    struct io_uring_sqe *entry = io_uring_get_sqe(ring);
    bool sends = client->n_due > 0;

    if (sends)
        io_uring_prep_send(entry, client->fd, client->output, make_requests(client), 0);
    else
        io_uring_prep_recv(entry, client->fd, client->input + client->size,
                           sizeof(client->input) - client->size, MSG_DONTWAIT);
    io_uring_sqe_set_data(entry, sends ? NULL : client);
}

static void finish_steps(struct io_uring *ring)
{
    struct io_uring_cqe *done;

    for (int left = io_uring_submit(ring); left > 0; left--) {
        if (io_uring_wait_cqe(ring, &done) < 0 || (done->res < 0 && done->res != -EAGAIN))
            errx(1, "a connection failed");
        if (io_uring_cqe_get_data(done) && done->res != -EAGAIN)
            take_replies(io_uring_cqe_get_data(done), done->res);
        io_uring_cqe_seen(ring, done);
    }
}

static void run_batched(usec_t end)
{
    struct io_uring ring;

    if (io_uring_queue_init(CLIENTS_MAX, &ring, 0) < 0)
        errx(1, "io_uring is not available");

    while (clock_now() < end) {
        for (size_t first = 0; first < n_clients; first += BATCH_SIZE) {
            for (size_t i = first; i < first + BATCH_SIZE && i < n_clients; i++)
                queue_step(&ring, &clients[i]);
            finish_steps(&ring);

            for (size_t i = first; i < first + BATCH_SIZE && i < n_clients; i++) {
                if (clients[i].n_due > 0)
                    queue_step(&ring, &clients[i]);
            }
            finish_steps(&ring);
        }
    }
}

static int connect_to(uint16_t port)
{
    struct endpoint server;
    int fd = socket(AF_INET, SOCK_STREAM, 0);

    endpoint_from_address(&server, "127.0.0.1", port);
    if (fd < 0 || connect(fd, &server.any, endpoint_size(&server)) < 0 ||
        setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){ 1 }, sizeof(int)) < 0)
        err(1, "connect");
    return fd;
}

static size_t argument(const char *text, size_t max)
{
    size_t value = strtoul(text, NULL, 10);

    if (value < 1 || value > max)
        errx(2, "%s is not from 1 to %zu", text, max);
    return value;
}

int main(int argc, char **argv)
{
    if (argc != 6)
        errx(2, "usage: load batched|epoll|writes PORT CLIENTS DEPTH MILLISECONDS");

    n_clients = argument(argv[3], CLIENTS_MAX);
    for (size_t i = 0; i < n_clients; i++) {
        clients[i].fd = connect_to((uint16_t)argument(argv[2], UINT16_MAX));
        clients[i].n_due = argument(argv[4], DEPTH_MAX);
    }
    for (size_t i = 0; i < N_REGISTERS; i++)
        be16_write(expected + MBAP_HEADER_SIZE + 2 + i * REGISTER_SIZE, (uint16_t)i);

    usec_t start = clock_now();
    usec_t end = start + (usec_t)argument(argv[5], 600000) * 1000;
    writing = strcmp(argv[1], "writes") == 0;
    if (strcmp(argv[1], "epoll") == 0)
        run_with_epoll(end);
    else
        run_batched(end);
    printf("%zu %f\n", n_replies, usec_to_seconds(clock_now() - start));
    return 0;
}

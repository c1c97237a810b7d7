/*
 * Usage: load PORT CLIENTS DEPTH MILLISECONDS
 *
 * Each client keeps DEPTH reads of ten holding registers in flight on loopback. Every reply is
 * checked: a register must hold its own address. Prints how many came back, and in what time.
 */
#include <err.h>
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
    SILENCE_MS = 5000,
};

struct client {
    int fd;
    uint16_t n_sent; /* both wrap, as transaction ids do */
    uint16_t n_answered;
    size_t size;
    uint8_t input[DEPTH_MAX * REPLY_SIZE];
};

static uint8_t expected[REPLY_SIZE] = { 0, 0, 0, 0, 0, REPLY_SIZE - 6, 1, 3, 2 * N_REGISTERS };

static void send_requests(struct client *client, size_t count)
{
    static const uint8_t request[REQUEST_SIZE] = { 0, 0, 0, 0, 0, 6, 1, 3, 0, 0, 0, N_REGISTERS };
    uint8_t output[DEPTH_MAX * REQUEST_SIZE];

    for (size_t i = 0; i < count; i++) {
        memcpy(output + i * REQUEST_SIZE, request, REQUEST_SIZE);
        be16_write(output + i * REQUEST_SIZE, client->n_sent++);
    }
    if (count > 0 && send(client->fd, output, count * REQUEST_SIZE, 0) < 0)
        err(1, "send");
}

static size_t receive_replies(struct client *client)
{
    ssize_t received =
        recv(client->fd, client->input + client->size, sizeof(client->input) - client->size, 0);

    if (received <= 0)
        errx(1, "the server closed a connection");
    client->size += (size_t)received;

    size_t count = client->size / REPLY_SIZE;
    for (size_t i = 0; i < count; i++) {
        be16_write(expected, client->n_answered++);
        if (memcmp(client->input + i * REPLY_SIZE, expected, REPLY_SIZE) != 0)
            errx(1, "wrong reply");
    }
    client->size -= count * REPLY_SIZE;
    memmove(client->input, client->input + count * REPLY_SIZE, client->size);
    return count;
}

static void connect_client(struct client *client, int epoll, uint16_t port)
{
    struct endpoint server;

    endpoint_from_address(&server, "127.0.0.1", port);
    client->fd = socket(AF_INET, SOCK_STREAM, 0);
    if (client->fd < 0 || connect(client->fd, &server.any, endpoint_size(&server)) < 0 ||
        setsockopt(client->fd, IPPROTO_TCP, TCP_NODELAY, &(int){ 1 }, sizeof(int)) < 0 ||
        epoll_ctl(epoll, EPOLL_CTL_ADD, client->fd, &(struct epoll_event){ EPOLLIN, { client } }) <
            0)
        err(1, "connect");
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
    static struct client clients[CLIENTS_MAX];
    static struct epoll_event events[CLIENTS_MAX];

    if (argc != 5)
        errx(2, "usage: load PORT CLIENTS DEPTH MILLISECONDS");

    uint16_t port = (uint16_t)argument(argv[1], UINT16_MAX);
    size_t n_clients = argument(argv[2], CLIENTS_MAX);
    size_t depth = argument(argv[3], DEPTH_MAX);
    usec_t duration = (usec_t)argument(argv[4], 600000) * 1000;
    int epoll = epoll_create1(0);

    for (size_t i = 0; i < N_REGISTERS; i++)
        be16_write(expected + MBAP_HEADER_SIZE + 2 + i * REGISTER_SIZE, (uint16_t)i);
    for (size_t i = 0; i < n_clients; i++)
        connect_client(&clients[i], epoll, port);

    usec_t start = clock_now();
    size_t n_replies = 0;
    for (size_t i = 0; i < n_clients; i++)
        send_requests(&clients[i], depth);

    while (clock_now() - start < duration) {
        int count = epoll_wait(epoll, events, CLIENTS_MAX, SILENCE_MS);
        if (count <= 0)
            errx(1, "the server fell silent");
        for (int i = 0; i < count; i++) {
            size_t answered = receive_replies(events[i].data.ptr);
            send_requests(events[i].data.ptr, answered);
            n_replies += answered;
        }
    }
    printf("%zu %f\n", n_replies, usec_to_seconds(clock_now() - start));
    return 0;
}

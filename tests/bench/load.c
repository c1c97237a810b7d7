/*
 * Usage: load [-b] [-w] [-c CLIENTS] [-d DEPTH] [-r REGISTERS] [-u UNITS] [-a STARTS] [-i MS]
 *             PID PORT MS
 *
 * Each client keeps DEPTH reads of holding registers in flight on loopback, for one of UNITS. Every
 * request must be answered, and a register must hold its own address. Prints how many came back in
 * a second, and in microseconds the median, 99th percentile and longest of their waits, and the
 * processor time that the server PID took for each.
 *
 * - With -b, one io_uring call serves many clients, which can keep any server busy. With epoll,
 *   this side does as much work per request as a lean server, and can be the slower of the two.
 * - With -w, it writes ever new values. With one register, each client has its own.
 * - With -a, reads start all over that many addresses.
 * - With -i, it pauses between requests.
 */
#include <err.h>
#include <errno.h>
#include <liburing.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <sys/epoll.h>
#include <sys/param.h>
#include <time.h>

#include "protocol/mbap.h"
#include "util/bytes.h"
#include "util/clock.h"
#include "util/endpoint.h"

enum {
    REGISTERS_MAX = 125,
    STARTS_MAX = 1000,
    STRIDE = 37,
    SHORT_SIZE = MBAP_HEADER_SIZE + 5, /* of a read, and of the reply to a write */
    SAMPLES_MAX = 1 << 23,
    DEPTH_MAX = 64,
    CLIENTS_MAX = 1000,
    BATCH_SIZE = 16,
    SETTLING_USEC = 10000,
    SETTLING_STEPS_MAX = 50,
    TIMEOUT_USEC = 10000000,
};

struct client {
    int fd;
    size_t n_sent;
    size_t n_answered;
    size_t n_due; /* requests to send next */
    size_t size;
    uint8_t unit;
    uint64_t *sent_at; /* each of these has room for `depth` */
    uint8_t *input;
    uint8_t *output;
};

static struct {
    bool batched;
    bool writing;
    size_t depth;
    size_t n_registers;
    size_t n_units;
    size_t n_starts;
    size_t pause_ms;
    usec_t end; /* of making requests */
} work = { .depth = 1, .n_registers = 10, .n_units = 1, .n_starts = 1 };

static struct client clients[CLIENTS_MAX];
static size_t n_clients = 1;
static size_t n_requests; /* sent or due */
static size_t n_replies;
static size_t reply_size;
static uint8_t registers[(STARTS_MAX + REGISTERS_MAX) * REGISTER_SIZE];
static uint32_t waits[SAMPLES_MAX]; /* the latest, in nanoseconds */

static uint64_t nanoseconds(clockid_t clock)
{
    struct timespec now;

    if (clock_gettime(clock, &now) < 0)
        errx(1, "the server has ended");
    return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
}

static size_t address_of(const struct client *client, uint16_t number)
{
    if (work.writing)
        return work.n_registers == 1 ? (size_t)(client - clients) : 0;
    return (size_t)number * STRIDE % work.n_starts;
}

/* What a request and its reply both start with, but for the length. */
static void make_start(uint8_t *bytes, const struct client *client, uint16_t number, size_t size)
{
    be16_write(bytes, number);
    be16_write(bytes + 2, 0);
    be16_write(bytes + 4, (uint16_t)(size - (MBAP_HEADER_SIZE - 1)));
    bytes[MBAP_HEADER_SIZE - 1] = client->unit;
    bytes[MBAP_HEADER_SIZE] = work.writing ? 16 : 3;
    be16_write(bytes + MBAP_HEADER_SIZE + 1, (uint16_t)address_of(client, number));
    be16_write(bytes + MBAP_HEADER_SIZE + 3, (uint16_t)work.n_registers);
}

static size_t make_request(uint8_t *bytes, const struct client *client, uint16_t number)
{
    static uint8_t value;
    size_t count = work.n_registers * REGISTER_SIZE;
    size_t size = SHORT_SIZE + (work.writing ? 1 + count : 0);

    make_start(bytes, client, number, size);
    if (work.writing) {
        bytes[SHORT_SIZE] = (uint8_t)count;
        memset(bytes + SHORT_SIZE + 1, value++, count);
    }
    return size;
}

/* Returns the size of the output. */
static size_t make_requests(struct client *client)
{
    uint64_t now = nanoseconds(CLOCK_MONOTONIC);
    size_t size = 0;

    for (; client->n_due > 0; client->n_due--, client->n_sent++) {
        client->sent_at[client->n_sent % work.depth] = now;
        size += make_request(client->output + size, client, (uint16_t)client->n_sent);
    }
    return size;
}

static bool is_right(const uint8_t *reply, const struct client *client)
{
    const uint8_t *pdu = reply + MBAP_HEADER_SIZE;
    uint16_t number = (uint16_t)client->n_answered;
    uint8_t start[SHORT_SIZE];

    make_start(start, client, number, reply_size);
    if (work.writing)
        return memcmp(reply, start, SHORT_SIZE) == 0;
    return memcmp(reply, start, MBAP_HEADER_SIZE + 1) == 0 &&
           pdu[1] == work.n_registers * REGISTER_SIZE &&
           memcmp(pdu + 2, registers + address_of(client, number) * REGISTER_SIZE, pdu[1]) == 0;
}

static size_t room_for_replies(const struct client *client)
{
    return work.depth * reply_size - client->size;
}

static void take_replies(struct client *client, ssize_t received)
{
    if (received <= 0)
        errx(1, "the server closed a connection");
    client->size += (size_t)received;

    uint64_t now = nanoseconds(CLOCK_MONOTONIC);
    size_t count = client->size / reply_size;
    for (size_t i = 0; i < count; i++, client->n_answered++) {
        if (!is_right(client->input + i * reply_size, client))
            errx(1, "wrong reply");
        waits[n_replies++ % SAMPLES_MAX] =
            (uint32_t)MIN(now - client->sent_at[client->n_answered % work.depth], UINT32_MAX);
    }
    client->size -= count * reply_size;
    memmove(client->input, client->input + count * reply_size, client->size);
    if (now / 1000 < work.end) {
        client->n_due += count;
        n_requests += count;
    }
}

static bool awaits_replies(void)
{
    if (nanoseconds(CLOCK_MONOTONIC) / 1000 > work.end + TIMEOUT_USEC)
        errx(1, "%zu requests were never answered", n_requests - n_replies);
    return n_replies < n_requests;
}

static void send_requests(struct client *client)
{
    if (client->n_due > 0 && send(client->fd, client->output, make_requests(client), 0) < 0)
        err(1, "send");
}

static void run_with_epoll(void)
{
    static struct epoll_event events[CLIENTS_MAX];
    int epoll = epoll_create1(0);

    for (size_t i = 0; i < n_clients; i++) {
        struct epoll_event event = { EPOLLIN, { &clients[i] } };
        if (epoll_ctl(epoll, EPOLL_CTL_ADD, clients[i].fd, &event) < 0)
            err(1, "epoll_ctl");
        send_requests(&clients[i]);
    }

    while (awaits_replies()) {
        int count = epoll_wait(epoll, events, CLIENTS_MAX, 100);
        for (int i = 0; i < count; i++) {
            struct client *client = events[i].data.ptr;
            take_replies(client, recv(client->fd, client->input + client->size,
                                      room_for_replies(client), 0));
            if (work.pause_ms > 0)
                usleep((useconds_t)work.pause_ms * 1000);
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
                           room_for_replies(client), MSG_DONTWAIT);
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

static void run_batched(void)
{
    struct io_uring ring;

    if (io_uring_queue_init(CLIENTS_MAX, &ring, 0) < 0)
        errx(1, "io_uring is not available");

    while (awaits_replies()) {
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

static void read_options(int argc, char **argv)
{
    for (int option; (option = getopt(argc, argv, "bwc:d:r:u:a:i:")) != -1;) {
        work.batched |= option == 'b';
        work.writing |= option == 'w';
        if (option == 'c')
            n_clients = argument(optarg, CLIENTS_MAX);
        else if (option == 'd')
            work.depth = argument(optarg, DEPTH_MAX);
        else if (option == 'r')
            work.n_registers = argument(optarg, REGISTERS_MAX);
        else if (option == 'u')
            work.n_units = argument(optarg, UINT8_MAX);
        else if (option == 'a')
            work.n_starts = argument(optarg, STARTS_MAX);
        else if (option == 'i')
            work.pause_ms = argument(optarg, 1000);
        else if (option == '?')
            exit(2);
    }
    if (argc != optind + 3)
        errx(2, "expected a process id, a port and a time in milliseconds");
}

static void open_client(size_t index, uint16_t port)
{
    struct client *client = &clients[index];

    *client = (struct client){ .fd = connect_to(port),
                               .n_due = work.depth,
                               .unit = (uint8_t)(1 + index % work.n_units),
                               .sent_at = calloc(work.depth, sizeof(*client->sent_at)),
                               .input = calloc(work.depth, reply_size),
                               .output = calloc(work.depth, MBAP_FRAME_SIZE_MAX) };
    if (!client->sent_at || !client->input || !client->output)
        errx(1, "out of memory");
}

/* Accepting and closing a crowd must fall into nobody's turn. */
static void wait_for_rest(clockid_t server)
{
    for (int i = 0; n_clients > 1 && i < SETTLING_STEPS_MAX; i++) {
        uint64_t before = nanoseconds(server);

        usleep(SETTLING_USEC);
        if (nanoseconds(server) == before)
            return;
    }
}

static int compare_waits(const void *a, const void *b)
{
    return COMPARE(*(const uint32_t *)a, *(const uint32_t *)b);
}

static void report(usec_t elapsed, uint64_t server_nanoseconds)
{
    size_t count = MIN(n_replies, SAMPLES_MAX);

    qsort(waits, count, sizeof(waits[0]), compare_waits);

    size_t ranks[] = { count / 2, count * 99 / 100, count - 1 };
    printf("%f %.2f %.2f %.2f %f\n", (double)n_replies / usec_to_seconds(elapsed),
           waits[ranks[0]] / 1e3, waits[ranks[1]] / 1e3, waits[ranks[2]] / 1e3,
           (double)server_nanoseconds / 1e3 / (double)n_replies);
}

int main(int argc, char **argv)
{
    clockid_t server;

    read_options(argc, argv);
    if (clock_getcpuclockid((pid_t)argument(argv[optind], INT32_MAX), &server) != 0)
        errx(1, "there is no process %s", argv[optind]);
    reply_size =
        work.writing ? SHORT_SIZE : MBAP_HEADER_SIZE + 2 + work.n_registers * REGISTER_SIZE;
    for (size_t i = 0; i < STARTS_MAX + REGISTERS_MAX; i++)
        be16_write(registers + i * REGISTER_SIZE, (uint16_t)i);
    for (size_t i = 0; i < n_clients; i++)
        open_client(i, (uint16_t)argument(argv[optind + 1], UINT16_MAX));
    wait_for_rest(server);

    uint64_t used = nanoseconds(server);
    usec_t start = nanoseconds(CLOCK_MONOTONIC) / 1000;
    n_requests = n_clients * work.depth;
    work.end = start + (usec_t)argument(argv[optind + 2], 3600000) * 1000;
    (work.batched ? run_batched : run_with_epoll)();
    report(nanoseconds(CLOCK_MONOTONIC) / 1000 - start, nanoseconds(server) - used);

    for (size_t i = 0; i < n_clients; i++)
        close(clients[i].fd);
    wait_for_rest(server);
    return 0;
}

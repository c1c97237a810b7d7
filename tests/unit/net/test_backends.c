/* Each transport with a backend that is not the disk. */
#include <fcntl.h>
#include <poll.h>

#include "dispatch/deferred.h"
#include "net/server.h"
#include "net/socket.h"
#include "protocol/rtu.h"
#include "support.h"
#include "util/clock.h"
#include "util/events.h"
#include "util/log.h"

#define WRITE "06 00 00 00 07"
#define READ "03 00 01 00 01"

static struct event_base *base;
static struct deferred *waiting;
static size_t n_cancelled;

static usec_t start(struct deferred *deferred, usec_t now)
{
    assert_null(waiting);
    waiting = deferred;
    return USEC_NEVER;
}

static bool go_on(struct deferred *deferred, usec_t now)
{
    return false;
}

static void cancel(struct deferred *deferred)
{
    waiting = NULL;
    n_cancelled++;
}

static const struct backend backend = { .start = start, .give_up = go_on, .cancel = cancel };

/* A server with one listener, and a client of it. */
struct fixture {
    enum transport transport;
    struct map *map;
    struct log_limiter *log_limiter;
    struct server *server;
    int fd;
};

static void run_loop_once(void)
{
    event_base_loopexit(base, &(struct timeval){ .tv_usec = 1000 });
    event_base_dispatch(base);
}

#define RUN_UNTIL(condition)                                                                       \
    for (usec_t end = clock_now() + 30 * USEC_PER_SECOND; !(condition); run_loop_once())           \
    assert_true(clock_now() < end)

static void count_client(void *count, const struct client *client)
{
    ++*(size_t *)count;
}

static bool has_a_client(const struct server *server)
{
    size_t count = 0;

    server_visit_clients(server, count_client, &count);
    return count > 0;
}

static int socket_type(enum transport transport)
{
    return transport == TRANSPORT_UDP ? SOCK_DGRAM : SOCK_STREAM;
}

static int connect_to(const struct endpoint *endpoint, enum transport transport)
{
    int fd = socket(AF_INET, socket_type(transport), 0);

    assert_int_equal(connect(fd, (const void *)endpoint, endpoint_size(endpoint)), 0);
    return fd;
}

static struct fixture fixture_new(enum transport transport)
{
    struct listener_settings settings = {
        .transport = transport, .serial = { .baud = 115200, .stop_bits = 1, .parity = PARITY_NONE }
    };
    struct fixture fixture = { .transport = transport };
    struct phrase error;

    log_open(LOG_LEVEL_ERROR);
    base = event_base_new();
    fixture.map = device_with(
        "holding_registers = ( { address = 0; retain = true; }, { address = 1; value = 9; } );");
    fixture.log_limiter = log_limiter_new(base);
    fixture.server = server_new(base, NULL, fixture.log_limiter);
    fixture.server->dispatcher.disk = &backend;
    server_configure(fixture.server, fixture.map, 10, (struct connection_limits){ 0 });

    assert_true(endpoint_from_address(&settings.endpoint, "127.0.0.1", 0));
    if (transport == TRANSPORT_RTU) {
        fixture.fd = posix_openpt(O_RDWR | O_NOCTTY);
        assert_int_equal(unlockpt(fixture.fd), 0);
        assert_int_equal(ptsname_r(fixture.fd, settings.serial.path, SERIAL_PATH_MAX), 0);
    } else {
        int fd = socket_listen(&settings.endpoint, socket_type(transport), false, &error);

        settings.endpoint = socket_local_endpoint(fd);
        assert_true(listener_set_adopt(&fixture.server->listeners, fd, false));
    }
    assert_true(server_listen(fixture.server, &settings, 1, &error));
    server_reconfigure_listeners(fixture.server);
    if (transport != TRANSPORT_RTU)
        fixture.fd = connect_to(&settings.endpoint, transport);
    RUN_UNTIL(transport == TRANSPORT_UDP || has_a_client(fixture.server));
    return fixture;
}

static void fixture_clear(struct fixture *fixture)
{
    server_free(fixture->server);
    log_limiter_free(fixture->log_limiter);
    event_base_freep(&base);
    map_free(fixture->map);
    close(fixture->fd);
}

static size_t make_frame(const struct fixture *fixture, uint8_t *bytes, const char *pdu)
{
    size_t size = bytes_from_hex(bytes, pdu);

    if (!transport_is_rtu(fixture->transport))
        return bytes_from_hex(bytes, phrase_format("00*5 %02zX 01 %s", size + 1, pdu).text);
    bytes_from_hex(bytes + 1, pdu);
    return rtu_finish_reply(bytes, &(struct frame){ .unit = 1 }, size);
}

static void send_request(const struct fixture *fixture, const char *pdu)
{
    uint8_t bytes[MBAP_FRAME_SIZE_MAX];
    size_t size = make_frame(fixture, bytes, pdu);

    assert_int_equal(write(fixture->fd, bytes, size), size);
}

static bool has_reply(const struct fixture *fixture)
{
    return poll(&(struct pollfd){ .fd = fixture->fd, .events = POLLIN }, 1, 0) > 0;
}

static void assert_reply(const struct fixture *fixture, const char *pdu)
{
    uint8_t expected[MBAP_FRAME_SIZE_MAX];
    uint8_t actual[MBAP_FRAME_SIZE_MAX];
    size_t size = make_frame(fixture, expected, pdu);

    RUN_UNTIL(has_reply(fixture));
    assert_int_equal(read(fixture->fd, actual, size), size);
    assert_memory_equal(actual, expected, size);
}

static void finish(enum outcome_kind kind)
{
    deferred_finish_and_free(TAKE(waiting), (struct outcome){ .kind = kind });
}

static void requests_on_the_network_keep_their_order(void **state)
{
    static const enum transport transports[] = { TRANSPORT_TCP, TRANSPORT_RTU_OVER_TCP,
                                                 TRANSPORT_UDP };

    for (size_t i = 0; i < ARRAY_SIZE(transports); i++) {
        CLEANUP(fixture_clear) struct fixture fixture = fixture_new(transports[i]);

        send_request(&fixture, WRITE);
        RUN_UNTIL(waiting);
        send_request(&fixture, READ);
        run_loop_once();
        finish(OUTCOME_RETRY);
        run_loop_once();
        assert_non_null(waiting);
        assert_false(has_reply(&fixture));

        finish(OUTCOME_DECIDED);
        assert_reply(&fixture, WRITE);
        assert_reply(&fixture, "03 02 00 09");
    }
}

static void a_serial_line_is_answered_once_the_outcome_has_come(void **state)
{
    CLEANUP(fixture_clear) struct fixture fixture = fixture_new(TRANSPORT_RTU);

    send_request(&fixture, WRITE);
    RUN_UNTIL(waiting);
    assert_false(has_reply(&fixture));
    finish(OUTCOME_DECIDED);
    assert_reply(&fixture, WRITE);
}

static void a_request_is_cancelled_when_its_transport_closes(void **state)
{
    static const enum transport transports[] = { TRANSPORT_TCP, TRANSPORT_RTU_OVER_TCP,
                                                 TRANSPORT_UDP, TRANSPORT_RTU };

    n_cancelled = 0;
    for (size_t i = 0; i < ARRAY_SIZE(transports); i++) {
        struct fixture fixture = fixture_new(transports[i]);

        send_request(&fixture, WRITE);
        RUN_UNTIL(waiting);
        fixture_clear(&fixture);
        assert_int_equal(n_cancelled, i + 1);
    }
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(requests_on_the_network_keep_their_order),
        cmocka_unit_test(a_serial_line_is_answered_once_the_outcome_has_come),
        cmocka_unit_test(a_request_is_cancelled_when_its_transport_closes),
    };

    return RUN_TESTS(tests, argc, argv);
}

/* A serial bus on a clock of the test's own. */
#include <sys/param.h>

#include "net/serial/bus.h"
#include "support.h"
#include "util/log.h"

#define MS UINT64_C(1000)

static struct dispatcher dispatcher;
static struct bus bus;
static usec_t due;
static size_t n_replies;
static usec_t replied_at;
static uint8_t reply[RTU_FRAME_SIZE_MAX];
static size_t reply_size;

static void on_send(struct bus *sender, const uint8_t *bytes, size_t size)
{
    memcpy(reply, bytes, reply_size = size);
    replied_at = fake_now;
    n_replies++;
}

static void start(unsigned baud, bool echo)
{
    log_open(LOG_LEVEL_ERROR);
    map_freep(&dispatcher.map);
    dispatcher.map = device_with("holding_registers = ( { address = 0; count = 65536; } );");
    bus_init(
        &bus, &dispatcher,
        &(struct serial_settings){
            .path = "line", .baud = baud, .stop_bits = 1, .parity = PARITY_EVEN, .echo = echo });
    bus.send = on_send;
    due = USEC_NEVER;
    n_replies = 0;
}

static void pass(usec_t span)
{
    usec_t end = fake_now + span;

    while (due <= end) {
        fake_now = MAX(fake_now, due);
        due = bus_work(&bus, fake_now);
    }
    fake_now = end;
}

static void hear(const uint8_t *bytes, size_t size, size_t burst, usec_t pause)
{
    for (size_t at = 0; at < size; at += burst) {
        pass(at > 0 ? pause : 0);
        bus_receive(&bus, bytes + at, MIN(burst, size - at), fake_now);
        due = bus_work(&bus, fake_now);
    }
}

/* From the unit id and the PDU. */
static size_t make(uint8_t *bytes, const char *hex)
{
    size_t size = bytes_from_hex(bytes, hex);

    return rtu_finish_reply(bytes, &(struct frame){ .unit = bytes[0] }, size - 1);
}

static void hear_frame(const char *hex, size_t burst, usec_t pause)
{
    uint8_t bytes[RTU_FRAME_SIZE_MAX];

    hear(bytes, make(bytes, hex), burst, pause);
}

static void assert_replied(const char *hex)
{
    uint8_t bytes[RTU_FRAME_SIZE_MAX];

    assert_int_equal(n_replies, 1);
    assert_int_equal(reply_size, make(bytes, hex));
    assert_memory_equal(reply, bytes, reply_size);
    n_replies = 0;
}

static void the_crc_is_the_specifications(void **state)
{
    uint8_t bytes[RTU_FRAME_SIZE_MAX];

    assert_int_equal(make(bytes, "01 03 00 00 00 01"), 8);
    assert_memory_equal(bytes + 6, "\x84\x0A", 2);
}

static void a_reply_waits_for_the_gap(void **state)
{
    static const usec_t gaps[][2] = { { 9600, 4011 }, { 19200, 2005 }, { 115200, 1750 } };

    for (size_t i = 0; i < ARRAY_SIZE(gaps); i++) {
        start((unsigned)gaps[i][0], false);

        hear_frame("01 03 00 00 00 01", 8, 0);
        usec_t end = fake_now;
        pass(10 * MS);
        assert_replied("01 03 02 00 00");
        assert_int_equal(replied_at - end, gaps[i][1]);
    }
}

static void start_with_delay(bool echo)
{
    start(19200, echo);
    bus.reply_delay = 20 * MS;
}

static void assert_replied_after(usec_t delay, const char *hex)
{
    usec_t since = fake_now;

    pass(1000 * MS);
    assert_replied(hex);
    assert_int_equal(replied_at - since, delay);
}

static void a_reply_waits_for_the_delay_or_the_gap(void **state)
{
    start_with_delay(false);

    hear_frame("01 03 00 00 00 01", 2, 5 * MS);
    assert_replied_after(20 * MS, "01 03 02 00 00");
    hear_frame("01 03 00 00 00 00", 8, 0);
    assert_replied_after(20 * MS, "01 83 03");

    bus.reply_delay = MS;
    hear_frame("01 03 00 00 00 01", 8, 0);
    assert_replied_after(bus.timing.gap, "01 03 02 00 00");

    bus.reply_delay = 900 * MS;
    hear_frame("01 06 00 00 00 01", 8, 0);
    assert_replied_after(900 * MS, "01 06 00 00 00 01");
}

static void a_stray_byte_holds_a_delayed_reply_for_the_gap_at_most(void **state)
{
    start_with_delay(false);

    hear_frame("01 03 00 00 00 01", 8, 0);
    pass(10 * MS);
    hear((const uint8_t[]){ 0 }, 1, 1, 0);
    assert_replied_after(10 * MS, "01 03 02 00 00");

    hear_frame("01 03 00 00 00 01", 8, 0);
    pass(19 * MS);
    hear((const uint8_t[]){ 0xFF }, 1, 1, 0);
    assert_replied_after(bus.timing.gap, "01 03 02 00 00");
}

static void a_delayed_reply_is_dropped_once_the_master_moves_on(void **state)
{
    start_with_delay(false);

    hear_frame("01 06 00 00 00 07", 8, 0);
    pass(19 * MS);
    hear_frame("01 03 00 00 00 01", 1, bus.timing.character_time);
    assert_replied_after(20 * MS, "01 03 02 00 07");

    hear_frame("01 03 00 00 00 01", 8, 0);
    pass(10 * MS);
    hear_frame("02 03 00 00 00 01", 8, 0);
    pass(1000 * MS);
    assert_int_equal(n_replies, 0);
}

static void the_echo_of_a_delayed_reply_is_no_request(void **state)
{
    start_with_delay(true);
    bus.reply_delay = 500 * MS;

    hear_frame("01 06 00 00 00 07", 8, 0);
    pass(510 * MS);
    assert_replied("01 06 00 00 00 07");
    hear_frame("01 06 00 00 00 07", 8, 0);
    pass(1000 * MS);
    assert_int_equal(n_replies, 0);
}

/* Among these are the requests that are valid as a reply too, without their last byte. */
static void every_request_is_found_in_bursts(void **state)
{
    start(19200, false);

    for (unsigned address = 0; address < 1024; address++) {
        hear_frame(phrase_format("01 03 %02X %02X 00 01", address >> 8, address & 255).text, 1,
                   16 * MS);
        pass(3 * MS);
        assert_replied("01 03 02 00 00");
    }
    for (size_t burst = 1; burst < 64; burst++) {
        hear_frame("01 10 00 00 00 7B F6 00*246", burst, 200 * MS);
        pass(3 * MS);
        assert_replied("01 10 00 00 00 7B");
    }
    assert_int_equal(bus.diagnostics.bus.errors, 0);
}

static void a_request_inside_another_devices_data_is_not_ours(void **state)
{
    static const char *const outer[] = { "02 10 00 00 00 04 08 01 06 00 00 00 09 49 CC",
                                         "02 03 08 01 06 00 00 00 09 49 CC",
                                         "02 10 00 00 00 04 08 00 06 00 00 00 09 48 1D" };
    start(19200, false);
    uint8_t bytes[RTU_FRAME_SIZE_MAX];

    for (size_t i = 0; i < ARRAY_SIZE(outer); i++) {
        size_t size = make(bytes, outer[i]);

        for (size_t round = 0; round < 2 * size; round++) {
            bytes[size - 1] ^= 0x55; /* every other time it is damaged */
            hear(bytes, size, 1 + round / 2, 16 * MS);
            pass(1000 * MS);
        }
    }
    assert_int_equal(n_replies, 0);
    assert_answer(dispatcher.map, "03 00 00 00 01", "03 02 00 00");
}

static void the_next_request_is_found_after_any_noise(void **state)
{
    start(19200, false);
    uint8_t noise[3000];
    uint64_t seed = 1;

    for (int round = 0; round < 3000; round++) {
        size_t size = 1 + random_below(&seed, round % 100 == 0 ? sizeof(noise) : 24);

        for (size_t i = 0; i < size; i++)
            noise[i] = (uint8_t)(round % 2 ? random_next(&seed) : random_below(&seed, 25));
        hear(noise, size, 200, 0);
        pass(5 * MS * random_below(&seed, 2));
        n_replies = 0;

        hear_frame("01 06 00 05 12 34", 1 + random_below(&seed, 8), random_below(&seed, 4) * MS);
        pass(60 * MS);
        assert_replied("01 06 00 05 12 34");
    }
}

static void other_traffic_is_counted_and_delays_nothing(void **state)
{
    static const char *const others[] = { "02 03 00 00 00 01",
                                          "02 03 02 00 07",
                                          "03 10 00 00 00 01 02 00 01",
                                          "03 10 00 00 00 01",
                                          "04 41 01 02",
                                          "04 C1 01",
                                          "05 2B 0E 01 00",
                                          "05 2B 0E 01 01 00 00 01 00 01 41",
                                          "06 18 00 04 00 01 00 02" };
    start(19200, false);

    for (size_t i = 0; i < ARRAY_SIZE(others); i++)
        hear_frame(others[i], RTU_FRAME_SIZE_MAX, 0);
    hear((const uint8_t *)"\x01\x03\0\0\0\x01\x84\x0B", 8, 8, 0);
    hear_frame("01 08 00 0B 00 00", 8, 0);
    pass(3 * MS);
    assert_replied("01 08 00 0B 00 0A");
    assert_int_equal(bus.diagnostics.bus.errors, 1);
}

static void a_request_that_the_master_did_not_wait_for_is_left_alone(void **state)
{
    start(19200, false);

    hear_frame("01 06 00 00 00 09", 8, 0);
    hear_frame("02 03 00 00 00 01", 8, 0);
    pass(1000 * MS);
    assert_int_equal(n_replies, 0);

    hear_frame("01 03 00 00 00 01", 8, 0);
    hear((const uint8_t[]){ 0 }, 1, 1, 0);
    pass(3 * MS);
    assert_replied("01 03 02 00 00");
}

static void a_write_that_waited_too_long_is_not_carried_out(void **state)
{
    start(19200, false);

    hear_frame("01 06 00 00 00 09", 8, 0);
    fake_now += 2000 * MS;
    pass(0);

    assert_int_equal(n_replies, 0);
    assert_answer(dispatcher.map, "03 00 00 00 01", "03 02 00 00");
}

static void a_valid_frame_of_the_wrong_length_gets_an_exception(void **state)
{
    start(19200, false);

    hear_frame("01 03 00 00 00 01 77", 9, 0);
    pass(60 * MS);
    assert_replied("01 83 03");
    hear_frame("01 06 00", 9, 0);
    pass(60 * MS);
    assert_replied("01 86 03");
    hear_frame("01 41 00 01 02", 9, 0);
    pass(3 * MS);
    assert_replied("01 C1 01");
}

static void half_a_frame_is_given_up(void **state)
{
    start(19200, false);

    hear_frame("01 06 00 00 00 09", 4, 300 * MS);
    pass(1000 * MS);
    assert_int_equal(n_replies, 0);
    assert_int_equal(due, USEC_NEVER);
}

static void an_echo_is_no_request(void **state)
{
    start(19200, true);

    for (size_t i = 0; i < 8; i++) {
        hear_frame("01 06 00 00 00 09", 8, 0);
        pass(3 * MS);
        hear((const uint8_t[]){ 0, 0 }, i % 3, 1, 0);
        hear(reply, i & 2 ? 0 : reply_size, 3, MS); /* one that never comes isn't waited for */
        pass(1000 * MS);
        assert_replied("01 06 00 00 00 09");
    }
}

static void stray_bytes_around_each_request_do_no_harm(void **state)
{
    start(19200, false);

    for (size_t i = 0; i < 64; i++) {
        uint8_t stray[RTU_STRAYS_MAX];

        memset(stray, i & 16 ? 0xFF : 0, sizeof(stray));
        hear(stray, i & 3, 1, 0);
        hear_frame(i & 32 ? "01 10 00 00 00 01 02 00 09" : "01 03 00 05 00 01", 16, 0);
        hear(stray, i >> 2 & 3, 1, 0);
        pass(3 * MS);
        assert_replied(i & 32 ? "01 10 00 00 00 01" : "01 03 02 00 00");
    }
}

static void each_damaged_frame_is_counted_and_forgotten(void **state)
{
    start(19200, false);

    for (uint64_t i = 1; i <= 20; i++) {
        hear((const uint8_t *)"\x03\x03\0\0\0\x01\x85\x55", 8, 8, 0);
        pass(20 * MS);
        assert_int_equal(bus.diagnostics.bus.errors, i);
    }
    hear_frame("01 41 00 01 02", 9, 0);
    pass(3 * MS);
    assert_replied("01 C1 01");
}

static void a_loopback_may_hold_its_own_crc(void **state)
{
    start(19200, false);

    hear_frame("01 08 00 00 80 1A", 8, 0);
    pass(3 * MS);
    assert_replied("01 08 00 00 80 1A");
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_crc_is_the_specifications),
        cmocka_unit_test(a_reply_waits_for_the_gap),
        cmocka_unit_test(a_reply_waits_for_the_delay_or_the_gap),
        cmocka_unit_test(a_stray_byte_holds_a_delayed_reply_for_the_gap_at_most),
        cmocka_unit_test(a_delayed_reply_is_dropped_once_the_master_moves_on),
        cmocka_unit_test(the_echo_of_a_delayed_reply_is_no_request),
        cmocka_unit_test(every_request_is_found_in_bursts),
        cmocka_unit_test(a_request_inside_another_devices_data_is_not_ours),
        cmocka_unit_test(the_next_request_is_found_after_any_noise),
        cmocka_unit_test(other_traffic_is_counted_and_delays_nothing),
        cmocka_unit_test(a_request_that_the_master_did_not_wait_for_is_left_alone),
        cmocka_unit_test(a_write_that_waited_too_long_is_not_carried_out),
        cmocka_unit_test(a_valid_frame_of_the_wrong_length_gets_an_exception),
        cmocka_unit_test(half_a_frame_is_given_up),
        cmocka_unit_test(an_echo_is_no_request),
        cmocka_unit_test(stray_bytes_around_each_request_do_no_harm),
        cmocka_unit_test(each_damaged_frame_is_counted_and_forgotten),
        cmocka_unit_test(a_loopback_may_hold_its_own_crc),
    };

    return RUN_TESTS(tests, argc, argv);
}

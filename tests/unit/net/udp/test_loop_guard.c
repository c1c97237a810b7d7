/* Which runs of datagrams are taken for two servers that answer each other. */
#include "net/udp/loop_guard.h"
#include "support.h"

#define MS UINT64_C(1000)
#define WRITE "06 00 00 00 01"

enum {
    CLIENT_PORT = 40000,
    ROUNDS = 4 * LOOP_ROUNDS_MAX,
};

static struct loop_guard guard;

static bool is_answered(const char *hex, uint16_t port, unsigned transaction)
{
    uint8_t pdu[PDU_SIZE_MAX];
    struct frame frame = { .pdu = pdu,
                           .pdu_size = bytes_from_hex(pdu, hex),
                           .transaction = (uint16_t)transaction };
    struct endpoint peer;

    endpoint_from_address(&peer, "192.0.2.1", port);
    if (!loop_guard_admits(&guard, &peer, &frame, fake_now))
        return false;
    loop_guard_note_reply(&guard, &peer, &frame, fake_now);
    return true;
}

/* Up to the first that is dropped. */
static unsigned count_answered(const char *hex, uint16_t port, usec_t period)
{
    unsigned count = 0;

    guard = (struct loop_guard){ .own_port = 5020 };
    for (; count < ROUNDS && is_answered(hex, port, 1); count++)
        fake_now += period;
    return count;
}

static void only_a_quick_run_of_what_could_be_replies_is_cut(void **state)
{
    assert_int_equal(count_answered(WRITE, CLIENT_PORT, MS), LOOP_ROUNDS_MAX + 1);
    assert_int_equal(count_answered(WRITE, CLIENT_PORT, 5 * MS), ROUNDS);
    assert_int_equal(count_answered("03 00 00 00 01", CLIENT_PORT, 0), ROUNDS);
    assert_int_equal(count_answered("01 00 00 00 18", CLIENT_PORT, 0), ROUNDS);
    assert_int_equal(count_answered("10 00 00 00 01 02 00 01", CLIENT_PORT, 0), ROUNDS);
}

static void a_servers_port_may_be_slower(void **state)
{
    assert_int_equal(count_answered(WRITE, 502, 40 * MS), LOOP_ROUNDS_MAX + 1);
    assert_int_equal(count_answered(WRITE, 5020, 40 * MS), LOOP_ROUNDS_MAX + 1);
    assert_int_equal(count_answered(WRITE, 502, 50 * MS), ROUNDS);
}

static void a_retry_is_answered_and_the_count_starts_again(void **state)
{
    count_answered(WRITE, CLIENT_PORT, 0);
    assert_false(is_answered(WRITE, CLIENT_PORT, 1));

    fake_now += 100 * MS;
    for (int i = 0; i < LOOP_ROUNDS_MAX; i++)
        assert_true(is_answered(WRITE, CLIENT_PORT, 1));
}

static void a_client_that_numbers_or_varies_its_writes_is_never_cut(void **state)
{
    for (unsigned i = 0; i < ROUNDS; i++) {
        assert_true(is_answered(WRITE, 502, i));
        assert_true(is_answered(phrase_format("06 00 00 %02X %02X", i >> 8, i & 255).text, 7, 1));
    }
}

static void more_loops_than_slots_all_die_out(void **state)
{
    bool has_died[2 * LOOP_GUARD_SLOTS] = { false };
    size_t n_alive = ARRAY_SIZE(has_died);

    for (int round = 0; round < 20 * LOOP_ROUNDS_MAX && n_alive > 0; round++, fake_now += MS) {
        for (unsigned i = 0; i < ARRAY_SIZE(has_died); i++) {
            if (!has_died[i] && !is_answered(WRITE, CLIENT_PORT, i)) {
                has_died[i] = true;
                n_alive--;
            }
        }
    }
    assert_int_equal(n_alive, 0);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_a_quick_run_of_what_could_be_replies_is_cut),
        cmocka_unit_test(a_servers_port_may_be_slower),
        cmocka_unit_test(a_retry_is_answered_and_the_count_starts_again),
        cmocka_unit_test(a_client_that_numbers_or_varies_its_writes_is_never_cut),
        cmocka_unit_test(more_loops_than_slots_all_die_out),
    };

    return RUN_TESTS(tests, argc, argv);
}

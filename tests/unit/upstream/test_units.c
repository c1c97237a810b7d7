/* When a unit counts as down, and when it is tried again. */
#include "support.h"
#include "upstream/units.h"

#define TIMEOUT USEC_PER_SECOND

static struct units units;

static void end_with(uint8_t id, enum failure_kind kind)
{
    struct transaction transaction = { .unit = id,
                                       .reply.size = kind <= FAILURE_EXCEPTION ? 2 : 0,
                                       .failure.kind = kind,
                                       .response_time = 5 };

    units_note_sent(&units, id, TIMEOUT, fake_now);
    units_note_end(&units, &transaction, kind == FAILURE_TIMEOUT, TIMEOUT, fake_now);
}

static void miss(uint8_t id, int count)
{
    for (int i = 0; i < count; i++)
        end_with(id, FAILURE_TIMEOUT);
}

static bool is_refused_for(uint8_t id, usec_t span)
{
    return unit_refuses(&units.of[id], fake_now + span - 1) &&
           !unit_refuses(&units.of[id], fake_now + span);
}

static void only_timeouts_in_a_row_put_a_unit_down(void **state)
{
    units = (struct units){ 0 };
    miss(1, MISSES_UNTIL_DOWN - 1);
    end_with(1, FAILURE_EXCEPTION);
    miss(1, MISSES_UNTIL_DOWN - 1);
    end_with(1, FAILURE_CRC);
    assert_false(unit_refuses(&units.of[1], fake_now));

    miss(1, 2);
    assert_true(unit_refuses(&units.of[1], fake_now));
    assert_int_equal(units.n_down, 1);

    end_with(1, FAILURE_NONE);
    assert_false(unit_refuses(&units.of[1], fake_now));
    assert_int_equal(units.n_down, 0);
}

static void each_end_is_counted_once(void **state)
{
    const struct unit *unit = &units.of[255];

    units = (struct units){ 0 };
    end_with(255, FAILURE_TIMEOUT);
    end_with(255, FAILURE_EXCEPTION);
    end_with(255, FAILURE_CRC);
    assert_true(unit->is_failing);
    end_with(255, FAILURE_NONE);
    assert_false(unit->is_failing);

    assert_int_equal(unit->n_requests, 4);
    assert_int_equal(unit->n_replies, 2);
    assert_int_equal(unit->n_exceptions, 1);
    assert_int_equal(unit->n_timeouts, 1);
    assert_int_equal(unit->n_errors, 1);
    assert_int_equal(unit->response_time_sum, 10);
    assert_int_equal(unit->last_failure.kind, FAILURE_CRC);
}

static void probes_are_rare_only_while_they_would_hold_others_up(void **state)
{
    units = (struct units){ 0 };
    miss(1, MISSES_UNTIL_DOWN);
    assert_true(is_refused_for(1, TIMEOUT));

    end_with(9, FAILURE_NONE);
    miss(1, 1);
    assert_true(is_refused_for(1, 15 * TIMEOUT));
    miss(2, MISSES_UNTIL_DOWN);
    assert_true(is_refused_for(2, 30 * TIMEOUT));
    for (uint8_t id = 3; id <= 8; id++)
        miss(id, MISSES_UNTIL_DOWN);
    assert_true(is_refused_for(8, 60 * USEC_PER_SECOND));
}

static void one_probe_goes_at_a_time(void **state)
{
    units = (struct units){ 0 };
    miss(1, MISSES_UNTIL_DOWN);
    fake_now += TIMEOUT;
    units_note_sent(&units, 1, TIMEOUT, fake_now);
    assert_true(is_refused_for(1, TIMEOUT));
}

static void a_device_that_is_back_gets_a_probe_at_once(void **state)
{
    units = (struct units){ 0 };
    miss(1, MISSES_UNTIL_DOWN);
    units_note_connection(&units, false);
    assert_true(unit_refuses(&units.of[1], fake_now));
    units_note_connection(&units, true);
    assert_false(unit_refuses(&units.of[1], fake_now));
    assert_true(unit_is_down(&units.of[1]));
}

static void a_connection_is_doubted_later_if_another_unit_has_answered_on_it(void **state)
{
    units = (struct units){ 0 };
    end_with(1, FAILURE_NONE);
    miss(1, MISSES_UNTIL_DOWN - 1);
    assert_false(units_doubt_connection(&units));
    miss(1, 1);
    assert_true(units_doubt_connection(&units));
    units_note_connection(&units, false);
    assert_false(units_doubt_connection(&units));

    end_with(2, FAILURE_NONE);
    miss(1, 9);
    assert_false(units_doubt_connection(&units));
    miss(1, 1);
    assert_true(units_doubt_connection(&units));
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_timeouts_in_a_row_put_a_unit_down),
        cmocka_unit_test(each_end_is_counted_once),
        cmocka_unit_test(probes_are_rare_only_while_they_would_hold_others_up),
        cmocka_unit_test(one_probe_goes_at_a_time),
        cmocka_unit_test(a_device_that_is_back_gets_a_probe_at_once),
        cmocka_unit_test(a_connection_is_doubted_later_if_another_unit_has_answered_on_it),
    };

    return RUN_TESTS(tests, argc, argv);
}

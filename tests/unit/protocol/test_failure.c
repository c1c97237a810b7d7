/* What clients and users are told when a request to another device fails. */
#include "protocol/failure.h"
#include "support.h"

static enum exception exception_for(enum failure_kind kind)
{
    return failure_exception((struct failure){ .kind = kind });
}

static void a_client_can_tell_no_path_from_no_reply(void **state)
{
    assert_int_equal(exception_for(FAILURE_NONE), EXCEPTION_NONE);
    assert_int_equal(failure_exception((struct failure){ FAILURE_EXCEPTION, 0x81 }), 0x81);
    assert_int_equal(exception_for(FAILURE_QUEUE_FULL), EXCEPTION_BUSY);
    assert_int_equal(exception_for(FAILURE_NO_HOST), EXCEPTION_NO_PATH);
    assert_int_equal(exception_for(FAILURE_BROADCAST_READ), EXCEPTION_NO_PATH);
    assert_int_equal(exception_for(FAILURE_WAITED), EXCEPTION_UNKNOWN_UNIT);
    assert_int_equal(exception_for(FAILURE_UNIT_DOWN), EXCEPTION_UNKNOWN_UNIT);
    assert_int_equal(exception_for(FAILURE_STOPPED), EXCEPTION_UNKNOWN_UNIT);
}

static void only_a_request_that_was_sent_and_not_answered_is_in_doubt(void **state)
{
    assert_false(failure_leaves_doubt((struct failure){ FAILURE_EXCEPTION, 4 }));
    assert_false(failure_leaves_doubt((struct failure){ .kind = FAILURE_UNIT_DOWN }));
    assert_true(failure_leaves_doubt((struct failure){ .kind = FAILURE_TIMEOUT }));
    assert_true(failure_leaves_doubt((struct failure){ .kind = FAILURE_STOPPED }));
}

static void each_failure_has_its_own_reason(void **state)
{
    for (enum failure_kind kind = FAILURE_NONE; kind <= FAILURE_STOPPED; kind++) {
        struct phrase reason = failure_explain((struct failure){ kind, 2 });

        assert_null(strstr(reason.text, "(null)"));
        for (enum failure_kind other = FAILURE_NONE; other < kind; other++)
            assert_string_not_equal(failure_explain((struct failure){ other, 2 }).text,
                                    reason.text);
    }
    assert_string_equal(failure_explain((struct failure){ FAILURE_EXCEPTION, 2 }).text,
                        "the device answered with exception 02 (illegal data address)");
    assert_string_equal(failure_explain((struct failure){ FAILURE_OTHER_UNIT, 7 }).text,
                        "the only reply came from unit 7");
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_client_can_tell_no_path_from_no_reply),
        cmocka_unit_test(only_a_request_that_was_sent_and_not_answered_is_in_doubt),
        cmocka_unit_test(each_failure_has_its_own_reason),
    };

    return RUN_TESTS(tests, argc, argv);
}

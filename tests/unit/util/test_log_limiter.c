#include <sys/mman.h>

#include "support.h"
#include "util/events.h"
#include "util/log_limiter.h"

static const struct log_event loud = { .name = "loud", .level = LOG_LEVEL_WARNING, .quota = 2 };
static const struct log_event rare = { .name = "rare", .level = LOG_LEVEL_WARNING, .quota = 1 };
static const struct log_event hidden = { .name = "hidden", .level = LOG_LEVEL_DEBUG, .quota = 1 };

static void each_event_has_its_quota_and_what_is_left_out_is_counted(void **state)
{
    CLEANUP(event_base_freep) struct event_base *base = event_base_new();
    CLEANUP(closep) int log = memfd_create("log", 0);
    CLEANUP(closep) int real_stderr = dup(STDERR_FILENO);
    struct log_limiter *limiter = log_limiter_new(base);
    char text[256] = "";

    log_open(LOG_LEVEL_INFO);
    dup2(log, STDERR_FILENO);
    bool skipped_within_quota = log_limiter_skip_many(limiter, &loud, 1000);
    for (int i = 0; i < 3; i++) {
        log_limiter_log(limiter, &loud, NULL, "loud %d", i);
        log_limiter_log(limiter, &hidden, NULL, "hidden");
    }
    bool skipped_past_quota = log_limiter_skip_many(limiter, &loud, 100);
    log_limiter_log(limiter, &rare, NULL, "rare");
    log_limiter_free(limiter);
    dup2(real_stderr, STDERR_FILENO);

    assert_false(skipped_within_quota);
    assert_true(skipped_past_quota);
    assert_true(pread(log, text, sizeof(text) - 1, 0) > 0);
    assert_string_equal(text, "loud 0\nloud 1\nrare\nleft out 101 more \"loud\" lines\n");
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_event_has_its_quota_and_what_is_left_out_is_counted),
    };

    return RUN_TESTS(tests, argc, argv);
}

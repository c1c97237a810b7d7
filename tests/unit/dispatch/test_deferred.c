/* Deadlines, hang-ups and cancellation, with a backend and a timer of the test's own. */
#include "dispatch/disk_backend.h"
#include "support.h"

#define SECOND USEC_PER_SECOND

struct request_under_test {
    struct client client;
    struct deferred *deferred;
    usec_t deadline;
    bool has_hung_up;
    bool has_begun;
    size_t n_asked; /* to give up */
    size_t n_cancelled;
    usec_t finished_at;
};

static struct dispatcher dispatcher;
static usec_t timer_due;
static size_t n_timer_settings;

static struct request_under_test *request_of(const struct deferred *deferred)
{
    return deferred->request.context;
}

static usec_t start(struct deferred *deferred, usec_t now)
{
    return request_of(deferred)->deadline;
}

static bool give_up(struct deferred *deferred, usec_t now)
{
    request_of(deferred)->n_asked++;
    if (request_of(deferred)->has_begun)
        return false;
    deferred_finish_and_free(deferred, (struct outcome){ .kind = OUTCOME_GIVEN_UP });
    return true;
}

static void cancel(struct deferred *deferred)
{
    request_of(deferred)->n_cancelled++;
}

static const struct backend backend = { .start = start, .give_up = give_up, .cancel = cancel };

static void on_outcome(void *context, const struct outcome *outcome)
{
    struct request_under_test *request = context;

    request->finished_at = fake_now;
    deferred_freep(&request->deferred);
}

static bool has_hung_up(const struct client *client)
{
    return CONTAINER_OF(client, const struct request_under_test, client)->has_hung_up;
}

static void set_timer(void *context, usec_t due)
{
    timer_due = due;
    n_timer_settings++;
}

static void set_up(void)
{
    dispatcher_use_timer(&dispatcher, set_timer, NULL);
    timer_due = USEC_NEVER;
    n_timer_settings = 0;
}

static struct deferred *deferred_for(struct request_under_test *request,
                                     const struct backend *awaited)
{
    static const uint8_t bytes[] = { 1, 3 };

    return deferred_new(&(struct deferred_request){
        .dispatcher = &dispatcher,
        .backend = awaited,
        .client = &request->client,
        .frame = { .bytes = bytes, .size = sizeof(bytes), .pdu = bytes + 1, .pdu_size = 1 },
        .input_size = sizeof(bytes),
        .on_outcome = on_outcome,
        .context = request,
    });
}

static void defer(struct request_under_test *request, usec_t timeout)
{
    *request = (struct request_under_test){
        .client = { .waiting_since = fake_now, .has_hung_up = has_hung_up },
        .deadline = fake_now + timeout,
    };
    request->deferred = deferred_for(request, &backend);
    deferred_start(request->deferred, fake_now);
}

static void fire_timer(void)
{
    fake_now = timer_due;
    timer_due = USEC_NEVER;
    deferred_check_deadlines(&dispatcher, fake_now);
}

static void pass(usec_t span)
{
    usec_t end = fake_now + span;

    while (timer_due <= end)
        fire_timer();
    fake_now = end;
}

static void each_request_is_given_up_at_its_own_deadline(void **state)
{
    static struct request_under_test requests[200];
    uint64_t seed = 1;

    set_up();
    for (size_t i = 0; i < ARRAY_SIZE(requests); i++) {
        defer(&requests[i], random_below(&seed, 4 * SECOND));
        pass(random_below(&seed, SECOND / 50));
    }
    pass(4 * SECOND);
    for (size_t i = 0; i < ARRAY_SIZE(requests); i++) {
        assert_int_equal(requests[i].finished_at, requests[i].deadline);
        assert_int_equal(requests[i].n_cancelled, 0);
    }
    assert_true(timer_due == USEC_NEVER);
}

static void a_request_is_given_up_within_a_second_of_a_hang_up(void **state)
{
    struct request_under_test request;

    set_up();
    defer(&request, 60 * SECOND);
    pass(10 * SECOND + SECOND / 2);
    assert_int_equal(request.n_asked, 0);
    request.has_hung_up = true;
    pass(SECOND);
    assert_null(request.deferred);
}

static void one_that_must_go_on_after_a_hang_up_keeps_its_deadline(void **state)
{
    struct request_under_test request;

    set_up();
    defer(&request, 2 * SECOND + SECOND / 2);
    request.has_hung_up = request.has_begun = true;
    pass(60 * SECOND);
    assert_int_equal(request.n_asked, 3);
    assert_true(timer_due == USEC_NEVER);

    deferred_finish_and_free(request.deferred, (struct outcome){ .kind = OUTCOME_DECIDED });
    assert_null(request.deferred);
    assert_int_equal(request.n_cancelled, 0);
}

static void freeing_a_request_cancels_it_and_no_outcome_follows(void **state)
{
    struct request_under_test request;

    set_up();
    defer(&request, SECOND);
    deferred_freep(&request.deferred);
    pass(2 * SECOND);
    assert_int_equal(request.n_cancelled, 1);
    assert_int_equal(request.n_asked, 0);
    assert_int_equal(request.finished_at, 0);
}

static void many_deadlines_at_once_take_several_turns_and_one_timer(void **state)
{
    static struct request_under_test requests[1000];

    set_up();
    for (size_t i = 0; i < ARRAY_SIZE(requests); i++)
        defer(&requests[i], SECOND / 2);
    assert_int_equal(n_timer_settings, 1);

    fire_timer();
    assert_null(requests[0].deferred);
    assert_non_null(requests[999].deferred);
    pass(0);
    assert_null(requests[999].deferred);
}

static void a_broadcast_that_has_begun_waits_for_the_disk_past_the_deadline(void **state)
{
    struct request_under_test requests[2] = { 0 };
    COMMIT_QUEUE(queue);

    set_up();
    dispatcher.commit_queue = &queue;
    for (size_t i = 0; i < ARRAY_SIZE(requests); i++) {
        requests[i].client.waiting_since = fake_now;
        requests[i].deferred = deferred_for(&requests[i], &disk_backend);
        requests[i].deferred->request.frame.has_begun = i == 1;
        deferred_start(requests[i].deferred, fake_now);
    }
    pass(WAIT_MAX);
    assert_non_null(requests[0].deferred);
    pass(WAIT_MAX);
    assert_null(requests[0].deferred);
    assert_false(TAILQ_EMPTY(&queue.waiting));

    deferred_free(requests[1].deferred);
    assert_true(TAILQ_EMPTY(&queue.waiting));
    dispatcher.commit_queue = NULL;
}

static void a_retry_can_be_cancelled_or_fail_for_lack_of_memory(void **state)
{
    struct request_under_test request = { 0 };

    set_up();
    fail_allocation(1);
    assert_null(deferred_for(&request, &retry_backend));

    request.deferred = deferred_for(&request, &retry_backend);
    deferred_start(request.deferred, fake_now);
    deferred_freep(&request.deferred);
    pass(SECOND);
    assert_int_equal(request.finished_at, 0);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_request_is_given_up_at_its_own_deadline),
        cmocka_unit_test(a_request_is_given_up_within_a_second_of_a_hang_up),
        cmocka_unit_test(one_that_must_go_on_after_a_hang_up_keeps_its_deadline),
        cmocka_unit_test(freeing_a_request_cancels_it_and_no_outcome_follows),
        cmocka_unit_test(many_deadlines_at_once_take_several_turns_and_one_timer),
        cmocka_unit_test(a_broadcast_that_has_begun_waits_for_the_disk_past_the_deadline),
        cmocka_unit_test(a_retry_can_be_cancelled_or_fail_for_lack_of_memory),
    };

    return RUN_TESTS(tests, argc, argv);
}

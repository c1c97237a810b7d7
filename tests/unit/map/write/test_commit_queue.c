/*
 * Which writes wait for the disk, how many go together, and what is said if they don't get there.
 */
#include "support.h"

static size_t n_finished;

static void count_retained(void *count, struct point *point, enum origin_kind origin)
{
    ++*(size_t *)count;
}

static void a_write_to_other_flags_than_the_retained_one_leaves_the_disk_alone(void **state)
{
    MAP map = device_with(
        "holding_registers = ( { address = 0; name = \"kept\"; bit = 0; retain = true; },"
        "{ address = 0; name = \"free\"; bit = 1; } );");
    struct write write = write_of_element(target_named(map, "free").point, 0, (uint8_t[]){ 0, 2 });
    size_t n_retained = 0;
    COMMIT_QUEUE(commit_queue);

    assert_answer(map, "16 00 00 FF FD 00 02", "16 00 00 FF FD 00 02");
    assert_answer(map, "16 00 00 FF FE 00 01", "");
    commit_queue_write(&commit_queue, &write, &(struct origin){ .kind = ORIGIN_MODBUS });
    commit_queue_visit_retained(&commit_queue, count_retained, &n_retained);
    assert_int_equal(n_retained, 0);
}

static struct write each_write;

static void dry_run(struct pending_write *pending, struct commit_queue *commit_queue)
{
    commit_queue_write(commit_queue, &each_write, &(struct origin){ .kind = ORIGIN_LOCAL });
}

static void finish(struct pending_write *pending, bool stored)
{
    n_finished += stored;
}

static void a_group_is_bounded_and_the_rest_wait_for_the_next(void **state)
{
    static struct pending_write pending_writes[1025];
    MAP map = device_with("coils = ( { address = 0; name = \"c\"; retain = true; } );");
    COMMIT_QUEUE(commit_queue);

    each_write = write_of_element(target_named(map, "c").point, 0, &(uint8_t){ 1 });
    for (size_t i = 0; i < ARRAY_SIZE(pending_writes); i++) {
        pending_writes[i] = (struct pending_write){ dry_run, finish };
        commit_queue_submit(&commit_queue, &pending_writes[i]);
    }
    for (size_t expected = 1024; expected <= 1025; expected++) {
        commit_queue_dry_run(&commit_queue, fake_now);
        commit_queue_undo(&commit_queue);
        commit_queue_finish(&commit_queue, map, true, fake_now);
        assert_int_equal(n_finished, expected);
    }
}

static void long_texts_are_spread_over_groups(void **state)
{
    struct pending_write pending_writes[2] = { { .finish = finish, .size = 200000 },
                                               { .finish = finish } };
    COMMIT_QUEUE(commit_queue);

    commit_queue_submit(&commit_queue, &pending_writes[0]);
    commit_queue_submit(&commit_queue, &pending_writes[1]);
    commit_queue_dry_run(&commit_queue, fake_now);
    assert_ptr_equal(TAILQ_FIRST(&commit_queue.waiting), &pending_writes[1]);
}

static struct refusal after_failure(struct map *map, const char *request)
{
    uint8_t pdu[PDU_SIZE_MAX];
    uint8_t reply[PDU_SIZE_MAX];
    struct refusal refusal;

    answer_request(
        map,
        &(struct request_context){ .unit = 1,
                                   .pdu = pdu,
                                   .size = bytes_from_hex(pdu, request),
                                   .client = &(struct endpoint){ 0 },
                                   .diagnostics = &fake_diagnostics,
                                   .outcome = &(struct outcome){ .kind = OUTCOME_NOT_STORED } },
        reply, &refusal);
    return refusal;
}

static void a_failing_disk_fails_only_the_requests_that_need_it(void **state)
{
    MAP map =
        device_with("holding_registers = ( { address = 8; }, { address = 9; retain = true; } );"
                    "file_records = ( { file = 2; address = 5; retain = true; } );");
    struct refusal records = after_failure(map, "15 09 06 00 02 00 05 00 01 12 34");

    assert_int_equal(records.kind, REFUSAL_NOT_STORED);
    assert_int_equal(records.range.start, address_in_file(2, 5));
    assert_int_equal(after_failure(map, "06 00 09 00 01").range.start, 9);
    assert_int_equal(after_failure(map, "03 00 09 00 01").kind, REFUSAL_NONE);
    assert_int_equal(after_failure(map, "06 00 08 00 01").kind, REFUSAL_NONE);
    assert_answer(map, "03 00 08 00 02", "03 04 00 01 00 00");
}

static void a_number_is_locked_only_while_a_write_to_it_waits(void **state)
{
    MAP map = device_with(
        "holding_registers = ( { address = 0; name = \"n\"; type = \"uint32\"; max = 9; } );");
    struct write write =
        write_of_element(target_named(map, "n").point, 0, (uint8_t[]){ 0, 0, 0, 7 });
    COMMIT_QUEUE(queue);

    assert_false(commit_queue_is_needed(&write, ORIGIN_MODBUS));
    for (int i = 0; i < 2; i++)
        commit_queue_write(&queue, &write, &(struct origin){ .kind = ORIGIN_MODBUS });
    commit_queue_undo(&queue);
    assert_true(commit_queue_is_needed(&write, ORIGIN_MODBUS));
    assert_false(commit_queue_is_needed(&write, ORIGIN_MQTT));

    commit_queue_finish(&queue, map, true, fake_now);
    assert_false(commit_queue_is_needed(&write, ORIGIN_MODBUS));
    assert_int_equal(write.table->n_locked, 0);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_write_to_other_flags_than_the_retained_one_leaves_the_disk_alone),
        cmocka_unit_test(a_group_is_bounded_and_the_rest_wait_for_the_next),
        cmocka_unit_test(long_texts_are_spread_over_groups),
        cmocka_unit_test(a_failing_disk_fails_only_the_requests_that_need_it),
        cmocka_unit_test(a_number_is_locked_only_while_a_write_to_it_waits),
    };

    return RUN_TESTS(tests, argc, argv);
}

/* Finding a request's reply in what a device sends back, in whatever pieces that comes. */
#include <sys/param.h>

#include "protocol/master.h"
#include "protocol/rtu.h"
#include "support.h"

#define READ "03 00 10 00 01"
#define WRITE "06 00 10 12 34"

enum {
    WIRE_SIZE_MAX = 2048
};

static const struct framing mbap = { .checks_transaction = true };
static const struct framing mbap_without_ids = { .checks_transaction = false };
static const struct framing rtu = { .is_rtu = true };
static const struct framing rtu_with_echo = { .is_rtu = true, .has_echo = true };

static struct master master;
static struct transaction transaction;
static size_t piece_size;

/* Runs what follows on a new connection for each size of piece, from one byte to all at once. */
#define IN_ANY_PIECES(chosen)                                                                      \
    for (piece_size = 1;                                                                           \
         master = (struct master){ .framing = (chosen) }, piece_size <= MASTER_RECEIVE_MAX;        \
         piece_size += piece_size < 24 ? 1 : 62)

static void connect_with(struct framing framing)
{
    master = (struct master){ .framing = framing };
    piece_size = MASTER_RECEIVE_MAX;
}

/* As bytes_from_hex(), but a "|" adds the CRC of what stands since the last "|" or "/". */
static size_t wire_from_hex(uint8_t *bytes, const char *hex)
{
    size_t size = 0;

    while (*hex != '\0') {
        size_t length = strcspn(hex, "|/");
        CLEANUP(freep) char *part = strndup(hex, length);
        size_t n_bytes = bytes_from_hex(bytes + size, part);

        if (hex[length] == '|')
            n_bytes = rtu_finish_reply(bytes + size, &(struct frame){ .unit = bytes[size] },
                                       n_bytes - RTU_HEADER_SIZE);
        size += n_bytes;
        hex += length + (hex[length] != '\0');
    }
    return size;
}

static bool holds(const uint8_t *bytes, size_t size, const char *hex)
{
    uint8_t expected[WIRE_SIZE_MAX];

    return wire_from_hex(expected, hex) == size && memcmp(bytes, expected, size) == 0;
}

static void ask(const char *request)
{
    transaction = (struct transaction){ .unit = 1 };
    transaction.request.size = bytes_from_hex(transaction.request.bytes, request);
    master_start(&master, &transaction);
}

static void receive(const char *hex)
{
    uint8_t bytes[WIRE_SIZE_MAX];
    size_t size = wire_from_hex(bytes, hex);

    for (size_t at = 0; at < size; at += piece_size)
        master_receive(&master, bytes + at, MIN(piece_size, size - at));
}

static bool has_reply(const char *hex)
{
    return !master.open && holds(transaction.reply.bytes, transaction.reply.size, hex) &&
           transaction.failure.kind ==
               (transaction.reply.bytes[0] & EXCEPTION_FLAG ? FAILURE_EXCEPTION : FAILURE_NONE);
}

static bool has_failed(enum failure_kind kind)
{
    return !master.open && transaction.reply.size == 0 && transaction.failure.kind == kind;
}

static bool times_out_as(enum failure_kind kind)
{
    master_note_silence(&master);
    if (!master.open)
        return false;
    master_time_out(&master);
    return has_failed(kind);
}

static void a_request_is_framed(void **state)
{
    connect_with(mbap);
    ask(READ);
    assert_true(holds(transaction.sent.bytes, transaction.sent.size, "00 01 00 00 00 06 01 " READ));

    connect_with(rtu);
    ask("03 00 00 00 01");
    assert_true(holds(transaction.sent.bytes, transaction.sent.size, "01 03 00 00 00 01 84 0A"));
}

static void no_transaction_id_reads_the_same_when_swapped(void **state)
{
    connect_with(mbap);
    for (unsigned i = 0; i <= UINT16_MAX; i++) {
        uint16_t before = master.transaction_id;

        master_start(&master, &transaction);
        assert_int_not_equal(master.transaction_id, before);
        assert_int_not_equal(transaction.sent.bytes[0], transaction.sent.bytes[1]);
    }
}

static void mbap_replies_and_exceptions_are_taken(void **state)
{
    IN_ANY_PIECES(mbap)
    {
        ask(READ);
        receive("00 01 00 00 00 05 01 03 02 AB");
        assert_non_null(master.open);
        receive("CD");
        assert_true(has_reply("03 02 AB CD"));
        assert_true(holds(transaction.received.bytes, transaction.received.size,
                          "00 01 00 00 00 05 01 03 02 AB CD"));

        ask(READ);
        receive("00 02 00 00 00 03 01 83 06");
        assert_true(has_reply("83 06"));
        assert_int_equal(transaction.failure.detail, EXCEPTION_BUSY);

        ask("41 55*252");
        receive("00 03 00 00 00 FE 01 41 AA*252");
        assert_true(has_reply("41 AA*252"));
        assert_false(master.is_out_of_step);
    }
}

static void a_late_mbap_reply_is_dropped(void **state)
{
    IN_ANY_PIECES(mbap)
    {
        ask(READ);
        assert_true(times_out_as(FAILURE_TIMEOUT));
        ask(READ);
        assert_true(times_out_as(FAILURE_TIMEOUT));
        receive("00 01 00 00 00 05 01 03");
        ask(READ);
        receive("02 11 11  00 02 00 00 00 05 01 03 02 22 22  00 03 00 00 00 05 01 03 02 33 33");
        assert_true(has_reply("03 02 33 33"));
        assert_int_equal(master.n_owed, 0);
        assert_false(master.is_out_of_step);
    }
}

static void a_repeated_mbap_reply_does_not_answer_the_next_request(void **state)
{
    IN_ANY_PIECES(mbap)
    {
        ask(READ);
        receive("00 01 00 00 00 05 01 03 02 11 11");
        ask(READ);
        receive("00 01 00 00 00 05 01 03 02 11 11");
        assert_true(times_out_as(FAILURE_TRANSACTION_ID));
    }
}

static void a_zero_or_swapped_id_fails_at_once(void **state)
{
    IN_ANY_PIECES(mbap)
    {
        ask(READ);
        receive("00 00 00 00 00 05 01 03 02 11 11");
        assert_true(has_failed(FAILURE_TRANSACTION_ID));
        ask(READ);
        receive("02 00 00 00 00 05 01 03 02 11 11");
        assert_true(has_failed(FAILURE_TRANSACTION_ID));
    }
}

static void a_late_reply_is_not_mistaken_for_one_with_a_swapped_id(void **state)
{
    IN_ANY_PIECES(mbap)
    {
        ask(READ);
        master_time_out(&master);
        master.transaction_id = 0xFF;
        ask(READ);
        receive("00 01 00 00 00 05 01 03 02 11 11  01 00 00 00 00 05 01 03 02 22 22");
        assert_true(has_reply("03 02 22 22"));
    }
}

static void without_ids_only_a_new_connection_follows_a_timeout(void **state)
{
    IN_ANY_PIECES(mbap_without_ids)
    {
        ask(READ);
        receive("00 00 00 00 00 05 01 03 02 11 11");
        assert_true(has_reply("03 02 11 11"));
        assert_false(master.is_out_of_step);
        ask(READ);
        assert_true(times_out_as(FAILURE_TIMEOUT));
        assert_true(master.is_out_of_step);
    }
}

static void another_unit_is_ignored_while_the_timer_runs_on(void **state)
{
    IN_ANY_PIECES(mbap)
    {
        ask(READ);
        receive("00 01 00 00 00 05 07 03 02 11 11  00 01 00 00 00 05 01 03 02 22 22");
        assert_true(has_reply("03 02 22 22"));
        ask(READ);
        receive("00 02 00 00 00 05 07 03 02 11 11");
        assert_true(times_out_as(FAILURE_OTHER_UNIT));
        assert_int_equal(transaction.failure.detail, 7);
    }
    IN_ANY_PIECES(rtu)
    {
        ask(READ);
        receive("07 03 02 11 11 | 01 03 02 22 22 |");
        assert_true(has_reply("03 02 22 22"));
        ask(READ);
        receive("07 03 02 11 11 |");
        assert_true(times_out_as(FAILURE_OTHER_UNIT));
        assert_int_equal(transaction.failure.detail, 7);
    }
}

static bool takes(struct framing framing, bool needs_exact_reply, const char *reply)
{
    connect_with(framing);
    ask(READ);
    transaction.needs_exact_reply = needs_exact_reply;
    receive(reply);
    return transaction.reply.size > 0;
}

static void the_less_vouches_for_a_reply_the_better_it_must_fit(void **state)
{
    static const char too_long[] = "00 01 00 00 00 09 01 03 06 00*6";
    static const char wide[] = "00 01 00 00 00 07 01 03 04 00*4";

    assert_true(takes(mbap, false, too_long));
    assert_false(takes(mbap, false, "00 01 00 00 00 05 01 04 02 00 00"));
    assert_false(takes(mbap, true, wide));
    assert_true(has_failed(FAILURE_MISMATCH));
    assert_false(master.is_out_of_step);

    assert_true(takes(mbap_without_ids, false, wide));
    assert_false(takes(mbap_without_ids, false, too_long));
    assert_true(master.is_out_of_step);

    assert_true(takes(rtu, false, "01 03 04 00*4 |"));
    assert_false(takes(rtu, true, "01 03 04 00*4 |"));
    assert_false(takes(rtu, false, "01 03 06 00*6 |"));
    assert_true(times_out_as(FAILURE_MISMATCH));
}

static void half_an_mbap_reply_needs_a_new_connection(void **state)
{
    IN_ANY_PIECES(mbap)
    {
        ask(READ);
        receive("00 01 00 00 00 05 01 03");
        assert_true(times_out_as(FAILURE_UNFINISHED));
        assert_true(master.is_out_of_step);
        receive("02 11 11");
        assert_int_equal(master.input_size, 0);
    }
}

static void what_is_no_mbap_frame_fails_at_once(void **state)
{
    static const char *const replies[] = {
        "'HTTP/1.1 400'",
        "00 01 00 00 00 01 01",
        "00 01 00 00 00 FF 01 83 02",
        "00 01 00 07 00 05 01 03 02 11 11",
        "00 01 00 07 00 04 01 83 02 00",
    };

    for (size_t i = 0; i < ARRAY_SIZE(replies); i++) {
        IN_ANY_PIECES(mbap)
        {
            uint8_t bytes[WIRE_SIZE_MAX];
            size_t size = bytes_from_hex(bytes, replies[i]);

            ask(READ);
            for (size_t at = 0; at < size; at += piece_size)
                master_receive(&master, bytes + at, MIN(piece_size, size - at));
            assert_true(has_failed(FAILURE_HEADER));
            assert_true(master.is_out_of_step);
        }
    }
}

static void an_exception_with_a_length_of_2_stalls_nobody(void **state)
{
    connect_with(mbap);
    ask(READ);
    receive("00 01 00 00 00 02 01 83 02");
    assert_true(has_reply("83 02"));
    ask(READ);
    receive("00 02 00 00 00 02 01 83");
    assert_true(has_failed(FAILURE_HEADER));
    assert_true(master.is_out_of_step);
}

static void an_exception_with_a_length_of_4_is_taken_with_or_without_padding(void **state)
{
    static const char *const paddings[][2] = { { "", "" }, { "00", "" }, { "", "00" } };

    for (size_t i = 0; i < ARRAY_SIZE(paddings); i++) {
        IN_ANY_PIECES(mbap)
        {
            ask(READ);
            receive(phrase_format("00 01 00 00 00 04 01 83 02 %s", paddings[i][0]).text);
            assert_true(has_reply("83 02"));
            ask(READ);
            receive(phrase_format("%s 00 02 00 00 00 05 01 03 02 11 11", paddings[i][1]).text);
            assert_true(has_reply("03 02 11 11"));
        }
    }
}

static void a_late_exception_with_padding_leaves_the_stream_in_step(void **state)
{
    IN_ANY_PIECES(mbap)
    {
        ask(READ);
        master_time_out(&master);
        ask(READ);
        receive("00 01 00 00 00 04 01 83 02 FF  00 02 00 00 00 05 01 03 02 11 11");
        assert_true(has_reply("03 02 11 11"));
    }
}

static void each_rtu_reply_ends_at_its_length(void **state)
{
    static const char *const pairs[][2] = {
        { "01 00 00 00 09", "01 02 FF 01" },
        { "04 00 00 00 7D", "04 FA 01*250" },
        { READ, "83 02" },
        { "05 00 01 FF 00", "05 00 01 FF 00" },
        { WRITE, WRITE },
        { "07", "07 55" },
        { "08 00 00 12 34 56 78", "08 00 00 12 34 56 78" },
        { "08 00 0B 00 00", "08 00 0B 00 07" },
        { "0B", "0B 00 00 00 07" },
        { "10 00 00 00 02 04 00*4", "10 00 00 00 02" },
        { "11", "11 03 'abc'" },
        { "16 00 01 00 F0 00 05", "16 00 01 00 F0 00 05" },
        { "17 00 00 00 01 00 05 00 01 02 00 07", "17 02 00 09" },
        { "18 00 00", "18 00 04 00 01 00 07" },
        { "2B 0E 01 00", "2B 0E 01 01 00 00 02 00 01 'a' 01 02 'bc'" },
        { "41 01", "C1 01" },
    };

    IN_ANY_PIECES(rtu)
    {
        for (size_t i = 0; i < ARRAY_SIZE(pairs); i++) {
            ask(pairs[i][0]);
            receive(phrase_format("01 %s |", pairs[i][1]).text);
            assert_true(has_reply(pairs[i][1]));
        }
    }
}

static void the_rtu_reply_to_an_unknown_function_ends_at_silence(void **state)
{
    IN_ANY_PIECES(rtu)
    {
        ask("41 01");
        receive("01 41 11 22 33 |");
        assert_non_null(master.open);
        master_note_silence(&master);
        assert_true(has_reply("41 11 22 33"));

        ask("41 01");
        receive("01 41 11 22 33");
        assert_true(times_out_as(FAILURE_UNFINISHED));
    }
}

static void a_pause_in_an_rtu_reply_does_not_end_it(void **state)
{
    IN_ANY_PIECES(rtu)
    {
        ask("03 00 00 00 01");
        receive("01 03 02 00");
        master_note_silence(&master);
        receive("00 B8 44");
        assert_true(has_reply("03 02 00 00"));

        ask(READ);
        receive("01 03 02 00");
        assert_true(times_out_as(FAILURE_UNFINISHED));
    }
}

static void noise_around_an_rtu_reply_is_passed_over(void **state)
{
    IN_ANY_PIECES(rtu)
    {
        ask(READ);
        receive("00 FF 01 / 01 03 02 11 11 | FF");
        assert_true(has_reply("03 02 11 11"));
        ask(READ);
        receive("01 03 FF 55*1200 / 01 03 02 22 22 |");
        assert_true(has_reply("03 02 22 22"));
        ask(READ);
        receive("00 FF");
        assert_true(times_out_as(FAILURE_TIMEOUT));
    }
}

static void a_damaged_rtu_reply_fails_at_silence(void **state)
{
    IN_ANY_PIECES(rtu)
    {
        ask(READ);
        receive("01 03 02 11 11 00 00");
        assert_non_null(master.open);
        master_note_silence(&master);
        assert_true(has_failed(FAILURE_CRC));
    }
}

static void late_rtu_replies_to_other_requests_are_passed_over(void **state)
{
    IN_ANY_PIECES(rtu)
    {
        ask(WRITE);
        receive("01 03 02 11 11 | 01 06 00 10 99 99 | 01 05 00 10 FF 00 |");
        assert_non_null(master.open);
        receive("01 " WRITE " |");
        assert_true(has_reply(WRITE));
    }
}

static void rtu_bytes_from_before_the_request_are_no_part_of_its_reply(void **state)
{
    IN_ANY_PIECES(rtu)
    {
        ask("03 00 00 00 01");
        receive("01 03 02 00");
        master_time_out(&master);
        receive("01 03 02 11 11 |");
        ask("03 00 00 00 01");
        receive("00 B8 44");
        assert_true(times_out_as(FAILURE_UNFINISHED));
    }
}

static void an_expected_echo_is_not_the_reply(void **state)
{
    IN_ANY_PIECES(rtu_with_echo)
    {
        ask(WRITE);
        receive("FF / 01 " WRITE " |");
        assert_non_null(master.open);
        receive("01 86 04 |");
        assert_true(has_reply("86 04"));

        ask(WRITE);
        receive("01 " WRITE " | 01 " WRITE " |");
        assert_true(has_reply(WRITE));

        ask(WRITE);
        receive("01 " WRITE " |");
        assert_true(times_out_as(FAILURE_TIMEOUT));

        ask(READ);
        receive("01 03 02 11 11 |");
        assert_true(times_out_as(FAILURE_NO_ECHO));
    }
}

static void after_an_unexpected_echo_none_confirms_a_write(void **state)
{
    static const char *const reads[] = { READ, "03 F0 00 00 01" };

    for (size_t i = 0; i < ARRAY_SIZE(reads); i++) {
        IN_ANY_PIECES(rtu)
        {
            ask(reads[i]);
            receive(phrase_format("01 %s | 01 03 02 11 11 |", reads[i]).text);
            master_note_silence(&master);
            assert_true(has_failed(FAILURE_ECHO));
            ask(WRITE);
            receive("01 " WRITE " |");
            assert_true(has_failed(FAILURE_ECHO));
        }
    }
}

/* The request ends in C5 3B. */
static void a_reply_that_starts_like_its_request_is_no_echo(void **state)
{
    IN_ANY_PIECES(rtu)
    {
        ask("03 04 00 00 02");
        receive("01 03 04 00 00 02 C5 |");
        assert_true(has_reply("03 04 00 00 02 C5"));
        assert_memory_equal(transaction.received.bytes, transaction.sent.bytes,
                            transaction.sent.size);
    }
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_request_is_framed),
        cmocka_unit_test(no_transaction_id_reads_the_same_when_swapped),
        cmocka_unit_test(mbap_replies_and_exceptions_are_taken),
        cmocka_unit_test(a_late_mbap_reply_is_dropped),
        cmocka_unit_test(a_repeated_mbap_reply_does_not_answer_the_next_request),
        cmocka_unit_test(a_zero_or_swapped_id_fails_at_once),
        cmocka_unit_test(a_late_reply_is_not_mistaken_for_one_with_a_swapped_id),
        cmocka_unit_test(without_ids_only_a_new_connection_follows_a_timeout),
        cmocka_unit_test(another_unit_is_ignored_while_the_timer_runs_on),
        cmocka_unit_test(the_less_vouches_for_a_reply_the_better_it_must_fit),
        cmocka_unit_test(half_an_mbap_reply_needs_a_new_connection),
        cmocka_unit_test(what_is_no_mbap_frame_fails_at_once),
        cmocka_unit_test(an_exception_with_a_length_of_2_stalls_nobody),
        cmocka_unit_test(an_exception_with_a_length_of_4_is_taken_with_or_without_padding),
        cmocka_unit_test(a_late_exception_with_padding_leaves_the_stream_in_step),
        cmocka_unit_test(each_rtu_reply_ends_at_its_length),
        cmocka_unit_test(the_rtu_reply_to_an_unknown_function_ends_at_silence),
        cmocka_unit_test(a_pause_in_an_rtu_reply_does_not_end_it),
        cmocka_unit_test(noise_around_an_rtu_reply_is_passed_over),
        cmocka_unit_test(a_damaged_rtu_reply_fails_at_silence),
        cmocka_unit_test(late_rtu_replies_to_other_requests_are_passed_over),
        cmocka_unit_test(rtu_bytes_from_before_the_request_are_no_part_of_its_reply),
        cmocka_unit_test(an_expected_echo_is_not_the_reply),
        cmocka_unit_test(after_an_unexpected_echo_none_confirms_a_write),
        cmocka_unit_test(a_reply_that_starts_like_its_request_is_no_echo),
    };

    return RUN_TESTS(tests, argc, argv);
}

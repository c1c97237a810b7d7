/* Where an RTU frame ends, when its bytes could be read in more than one way. */
#include "protocol/extent.h"
#include "protocol/rtu.h"
#include "support.h"

static struct phrase describe(struct rtu_piece piece)
{
    static const char *const kinds[] = { "request", "reply", "noise", "incomplete" };

    return phrase_format("%s %zu", kinds[piece.kind], piece.size);
}

/* What stands at the start of a frame with its CRC, and more bytes. Unit 1 is ours. */
static struct phrase next(const char *frame, const char *more, enum rtu_wait_policy wait_policy)
{
    uint8_t bytes[2 * RTU_FRAME_SIZE_MAX];
    size_t size = bytes_from_hex(bytes, frame);
    struct bitset ours = { 0 };

    bitset_add(&ours, 1);
    size = rtu_finish_reply(bytes, &(struct frame){ .unit = bytes[0] }, size - RTU_HEADER_SIZE);
    size += bytes_from_hex(bytes + size, more);

    return describe(rtu_next(bytes, size, &ours, wait_policy));
}

static void the_crc_is_that_of_the_polynomial(void **state)
{
    for (unsigned pair = 0; pair <= UINT16_MAX; pair++) {
        unsigned crc = 0xFFFF ^ pair;

        for (int bit = 0; bit < 16; bit++)
            crc = crc >> 1 ^ (crc & 1 ? 0xA001 : 0);
        assert_int_equal(rtu_crc((uint8_t[]){ (uint8_t)pair, (uint8_t)(pair >> 8) }, 2), crc);
    }
}

static void a_reply_and_a_zero_are_a_request_only_for_our_unit(void **state)
{
    assert_string_equal(next("02 03 02 00 07", "00", RTU_WAIT_FOR_REPLIES).text, "reply 7");
    assert_string_equal(next("01 03 02 00 07", "00", RTU_WAIT_FOR_REPLIES).text, "request 8");
}

static void a_reply_with_our_id_is_one_once_it_can_be_no_request(void **state)
{
    assert_string_equal(next("01 03 04 00 07 00 08", "", RTU_WAIT_FOR_REPLIES).text, "reply 9");
    assert_string_equal(next("01 03 02 00 07", "", RTU_WAIT_FOR_REPLIES).text, "incomplete 0");
    assert_string_equal(next("01 03 02 00 07", "", RTU_WAIT_FOR_NONE).text, "reply 7");
}

static void a_loopback_does_not_end_in_the_middle_of_a_register(void **state)
{
    assert_string_equal(next("01 08 00 00 12 34", "55", RTU_WAIT_FOR_REPLIES).text, "request 8");
    assert_string_equal(next("01 08 00 00 12 34 56", "55", RTU_WAIT_FOR_REPLIES).text,
                        "incomplete 0");
}

/* The same behind other bytes, and without the frame's last `n_missing`. */
static struct phrase next_behind(const char *before, const char *frame, size_t n_missing)
{
    uint8_t bytes[2 * RTU_FRAME_SIZE_MAX];
    size_t start = bytes_from_hex(bytes, before);
    size_t size = bytes_from_hex(bytes + start, frame);

    size = rtu_finish_reply(bytes + start, &(struct frame){ .unit = bytes[start] }, size - 1);
    return describe(
        rtu_next(bytes, start + size - n_missing, &(struct bitset){ 0 }, RTU_WAIT_FOR_REPLIES));
}

static void stray_bytes_do_not_put_a_frame_out_of_step(void **state)
{
    assert_string_equal(next_behind("00", "02 41 01 02", 0).text, "noise 1");
    assert_string_equal(next_behind("FF FF", "02 03 0A 01 06 00 00 00 09 49 CC 00 00", 1).text,
                        "incomplete 0");
    assert_string_equal(next_behind("00", "01 10 00 00 00 01 02 00 09", 0).text, "noise 1");
    assert_string_equal(next_behind("FF", "01 10 00 00 00 01 02 00 09", 0).text, "noise 1");
    assert_string_equal(next_behind("00*4", "01 03 00 00 00 01", 0).text, "noise 4");
}

static void a_damaged_write_ends_at_its_length_unless_it_was_cut_short(void **state)
{
    uint8_t bytes[RTU_FRAME_SIZE_MAX];
    size_t size = bytes_from_hex(bytes, "02 10 00 00 00 04 08 00 00 01 06 00 00 00 09 49 CC");

    assert_string_equal(describe(rtu_next(bytes, size, &BITSET_FULL, RTU_WAIT_FOR_REQUESTS)).text,
                        "noise 9");
    assert_string_equal(
        next_behind("02 10 00 00 00 04 08 01 06 00 00 00 09 49 CC 00 00", "01 07", 0).text,
        "noise 17");
}

static void a_damaged_reply_is_known_by_its_size(void **state)
{
    assert_true(rtu_has_frame_size((uint8_t[]){ 1, 3, 2, 0, 7, 0, 0 }, 7));
}

static void a_loopback_is_not_searched_for_frames(void **state)
{
    assert_string_equal(next_behind("", "02 08 00 00 01 06 00 00 00 09 49 CC", 2).text,
                        "incomplete 0");
}

static void no_request_is_longer_than_a_pdu(void **state)
{
    assert_int_equal(request_extent((uint8_t[]){ 16, 0, 0, 0, 123, 246 }, 6).kind, EXTENT_EXACT);
    assert_int_equal(request_extent((uint8_t[]){ 16, 0, 0, 0, 124, 248 }, 6).kind, EXTENT_NONE);
}

static void stray_bytes_are_counted_in_words(void **state)
{
    assert_string_equal(rtu_explain((uint8_t[]){ 1 }, 1).text, "1 byte is no RTU frame");
    assert_string_equal(rtu_explain((uint8_t[]){ 1, 3 }, 2).text, "2 bytes are no RTU frame");
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_crc_is_that_of_the_polynomial),
        cmocka_unit_test(a_reply_and_a_zero_are_a_request_only_for_our_unit),
        cmocka_unit_test(a_reply_with_our_id_is_one_once_it_can_be_no_request),
        cmocka_unit_test(a_loopback_does_not_end_in_the_middle_of_a_register),
        cmocka_unit_test(stray_bytes_do_not_put_a_frame_out_of_step),
        cmocka_unit_test(a_damaged_write_ends_at_its_length_unless_it_was_cut_short),
        cmocka_unit_test(a_damaged_reply_is_known_by_its_size),
        cmocka_unit_test(a_loopback_is_not_searched_for_frames),
        cmocka_unit_test(no_request_is_longer_than_a_pdu),
        cmocka_unit_test(stray_bytes_are_counted_in_words),
    };

    return RUN_TESTS(tests, argc, argv);
}

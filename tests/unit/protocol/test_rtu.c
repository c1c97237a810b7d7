/* Where an RTU frame ends, when its bytes could be read in more than one way. */
#include "../support.h"
#include "protocol/extent.h"
#include "protocol/rtu.h"

/* What stands at the start of a frame with its CRC, and more bytes. Unit 1 is ours. */
static struct phrase next(const char *frame, const char *more, enum rtu_patience patience)
{
    static const char *const kinds[] = { "request", "reply", "noise", "incomplete" };
    uint8_t bytes[2 * RTU_FRAME_SIZE_MAX];
    size_t size = bytes_from_hex(bytes, frame);
    struct bitset ours = { 0 };

    bitset_add(&ours, 1);
    size = rtu_finish_reply(bytes, &(struct frame){ .unit = bytes[0] }, size - RTU_HEADER_SIZE);
    size += bytes_from_hex(bytes + size, more);

    struct rtu_piece piece = rtu_next(bytes, size, &ours, patience);
    return phrase_format("%s %zu", kinds[piece.kind], piece.size);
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
        cmocka_unit_test(no_request_is_longer_than_a_pdu),
        cmocka_unit_test(stray_bytes_are_counted_in_words),
    };

    return RUN_TESTS(tests, argc, argv);
}

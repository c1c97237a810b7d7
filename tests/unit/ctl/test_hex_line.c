#include "ctl/hex_line.h"
#include "support.h"

#define FRAME "00 05 00 00 00 06 01 03 00 6B 00 0A"

static void every_way_to_paste_gives_the_same_bytes(void **state)
{
    static const char *const lines[] = {
        FRAME,
        "  00 05 00 00 00 06 01 03 00 6b 00 0a\r",
        "0005000000060103006B000A",
        "0x0005000000060103006B000A",
        "0005 0000 0006 01 03 006B 000A",
        "00:05:00:00:00:06:01:03:00:6b:00:0a",
        "00-05-00-00-00-06-01-03-00-6B-00-0A",
        "0005-0000-0006-01-03-006B-000A",
        "0x00, 0x05, 0x00, 0x00, 0x00, 0x06, 0x01, 0x03, 0x00, 0X6B, 0x00, 0x0A",
        "00h 05h 00h 00h 00h 06h 01h 03h 00h 6Bh 00h 0Ah",
        "[00][05][00][00][00][06][01][03][00][6B][00][0A]",
        "<00><05><00><00><00><06><01><03><00><6B><00><0A>",
        "\\x00\\x05\\x00\\x00\\x00\\x06\\x01\\x03\\x00\\x6b\\x00\\x0a",
        "00\u00A005 00 00 00 06 01 03 00 6B 00 0A",
        "Tx: " FRAME,
        "RX:" FRAME,
        "tx:00:05:00:00:00:06:01:03:00:6b:00:0a",
        "[TCP]>Tx > 12:01:02:345 - " FRAME,
        "1972-" FRAME,
        "19-" FRAME,
        "123-" FRAME,
        "1972-0005000000060103006B000A",
        "1972-00-05-00-00-00-06-01-03-00-6B-00-0A",
        "Tx:001972-" FRAME,
        "001972-Rx:" FRAME,
        "0000: " FRAME,
        "123 " FRAME,
        "Tx 12: " FRAME,
        "0000   " FRAME "   ......k..",
        FRAME " # read ten",
        FRAME " (12 bytes)",
        "00-05 00-00 00-06 01 03 00-6B 00-0A",
        "  > " FRAME,
        "12:00:01 " FRAME,
        "[12:00:01.250] " FRAME,
        "2026-03-01 12:00:01,250 DEBUG SEND: 0x0 0x5 0x0 0x0 0x0 0x6 0x1 0x3 0x0 0x6b 0x0 0xa",
        "2026-03-01T12:00:01Z 10.0.0.5:502 " FRAME,
        "Dec 20 12:00:01 host app[12]: request=" FRAME,
    };
    uint8_t expected[16];
    size_t size = bytes_from_hex(expected, FRAME);

    for (size_t i = 0; i < ARRAY_SIZE(lines); i++) {
        CLEANUP(buffer_clear) struct buffer bytes = { 0 };
        struct phrase error;

        if (!hex_line_read(&bytes, lines[i], strlen(lines[i]), &error) || bytes.length != size ||
            memcmp(bytes.data, expected, size) != 0)
            fail_msg("misread %s", lines[i]);
    }
}

static void a_typo_among_the_bytes_is_named(void **state)
{
    static const char *const cases[][2] = {
        { "00 0G 00 00 00 06", "found \"0G\", expected bytes in hex" },
        { "00 05 00 00 00 06 zz 03", "found \"zz\", expected bytes in hex" },
        { "00 05 000 00 06", "found \"000\", expected two hex digits for each byte" },
        { "00050000000", "found \"00050000000\", expected two hex digits for each byte" },
        { "00 01 OO 00 00 06", "found \"OO\", expected bytes in hex" },
        { "hello", "found \"hello\", expected bytes in hex" },
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        CLEANUP(buffer_clear) struct buffer bytes = { 0 };
        struct phrase error;

        assert_false(hex_line_read(&bytes, cases[i][0], strlen(cases[i][0]), &error));
        assert_string_equal(error.text, cases[i][1]);
    }
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_way_to_paste_gives_the_same_bytes),
        cmocka_unit_test(a_typo_among_the_bytes_is_named),
    };

    return RUN_TESTS(tests, argc, argv);
}

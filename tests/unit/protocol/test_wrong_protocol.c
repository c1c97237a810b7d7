#include "protocol/wrong_protocol.h"
#include "support.h"

static const char *explain(const char *hex)
{
    uint8_t bytes[64];
    const char *guess = wrong_protocol_explain(bytes, bytes_from_hex(bytes, hex));

    return guess ? guess : "nothing";
}

static void other_protocols_are_named(void **state)
{
    assert_non_null(strstr(explain("01 03 00 00 00 01 84 0A"), "RTU"));
    assert_non_null(strstr(explain("11 03 00 6B 00 03 76 87 11 03"), "RTU"));
    assert_non_null(strstr(explain("11 10 00 01 00 02 04 00 0A 01 02 C6 F0"), "RTU"));
    assert_non_null(strstr(explain("16 03 01 02 00 01 00 01 FC"), "TLS"));
    assert_non_null(strstr(explain("'GET / HTTP/1.1'"), "HTTP"));
    assert_non_null(strstr(explain("'OPTION'"), "HTTP"));
    assert_non_null(strstr(explain("':010300000001FB'"), "ASCII"));
}

static void modbus_tcp_and_noise_are_not(void **state)
{
    assert_string_equal(explain("00 05 00 00 00 06 01 03 00 00 00 05"), "nothing");
    assert_string_equal(explain("16 03 00 00 00 06 01 03 00 00 00 05"), "nothing");
    assert_string_equal(explain("01 03 00 00 00 01 84 0B"), "nothing");
    assert_string_equal(explain("':01'"), "nothing");
    assert_string_equal(explain("':0x03'"), "nothing");
    assert_string_equal(explain("01 03 00 00 00 00 45 CA"), "nothing");
    assert_string_equal(explain("16 04 01 02 00 01"), "nothing");
    assert_string_equal(explain("16 03 05 02 00 01"), "nothing");
    assert_string_equal(explain(""), "nothing");
}

static void ascii_is_named_on_a_serial_line_too(void **state)
{
    assert_non_null(
        strstr(wrong_protocol_explain_for_rtu((const uint8_t *)":0103", 5, true), "ASCII"));
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(other_protocols_are_named),
        cmocka_unit_test(modbus_tcp_and_noise_are_not),
        cmocka_unit_test(ascii_is_named_on_a_serial_line_too),
    };

    return RUN_TESTS(tests, argc, argv);
}

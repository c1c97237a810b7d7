/* Requests to other devices, and how well replies fit them. */
#include "protocol/transaction.h"
#include "support.h"

static struct transaction asking(const char *request)
{
    struct transaction transaction = { .unit = 1 };

    transaction.request.size = bytes_from_hex(transaction.request.bytes, request);
    return transaction;
}

static enum reply_fit fit(const char *request, const char *reply)
{
    struct transaction transaction = asking(request);
    uint8_t bytes[PDU_SIZE_MAX];
    size_t size = bytes_from_hex(bytes, reply);

    /* An exact copy, so that ASan sees any read past its end. */
    CLEANUP(freep) uint8_t *exact = malloc(size + !size);
    return reply_fit(&transaction.request, memcpy(exact, bytes, size), size);
}

static void an_exception_has_its_request_s_function_and_one_code(void **state)
{
    assert_int_equal(fit("03 00 00 00 01", "83 02"), REPLY_EXACT);
    assert_int_equal(fit("41", "C1 80"), REPLY_EXACT);
    assert_int_equal(fit("03 00 00 00 01", "84 02"), REPLY_FOREIGN);
    assert_int_equal(fit("03 00 00 00 01", "83 00"), REPLY_FOREIGN);
    assert_int_equal(fit("03 00 00 00 01", "83"), REPLY_FOREIGN);
    assert_int_equal(fit("03 00 00 00 01", "83 02 00"), REPLY_FOREIGN);
}

static void a_read_s_reply_has_the_size_of_its_cells(void **state)
{
    assert_int_equal(fit("03 00 00 00 02", "03 04 00*4"), REPLY_EXACT);
    assert_int_equal(fit("03 00 00 00 02", "03 08 00*8"), REPLY_LIKELY);
    assert_int_equal(fit("03 00 00 00 02", "03 02 00*2"), REPLY_UNUSUAL);
    assert_int_equal(fit("03 00 00 00 02", "03 04 00*3"), REPLY_UNUSUAL);
    assert_int_equal(fit("03 00 00 00 02", "03 04 00*5"), REPLY_UNUSUAL);
    assert_int_equal(fit("03 00 00 00 02", "03"), REPLY_UNUSUAL);
    assert_int_equal(fit("03 00 00 00 02", "04 04 00*4"), REPLY_FOREIGN);
    assert_int_equal(fit("01 00 00 00 09", "01 02 00*2"), REPLY_EXACT);
    assert_int_equal(fit("01 00 00 00 09", "01 04 00*4"), REPLY_UNUSUAL);
    assert_int_equal(fit("17 00 00 00 02 00 05 00 01 02 00 07", "17 04 00*4"), REPLY_EXACT);
}

static void a_write_s_reply_repeats_it(void **state)
{
    assert_int_equal(fit("06 00 01 12 34", "06 00 01 12 34"), REPLY_EXACT);
    assert_int_equal(fit("06 00 01 12 34", "06 00 01 12 35"), REPLY_UNUSUAL);
    assert_int_equal(fit("06 00 01 12 34", "06 00 01"), REPLY_UNUSUAL);
    assert_int_equal(fit("16 00 01 FF FE 00 01", "16 00 01 FF FE 00 01"), REPLY_EXACT);
    assert_int_equal(fit("10 00 01 00 01 02 12 34", "10 00 01 00 01"), REPLY_EXACT);
    assert_int_equal(fit("10 00 01 00 01 02 12 34", "10 00 02 00 01"), REPLY_UNUSUAL);
    assert_int_equal(fit("10 00 01 00 01 02 12 34", "10 00 01 00 01 02 12 34"), REPLY_UNUSUAL);
}

static void any_reply_is_likely_if_its_shape_is_unknown(void **state)
{
    assert_int_equal(fit("41 01", "41"), REPLY_LIKELY);
    assert_int_equal(fit("11", "11 01 00"), REPLY_LIKELY);
    assert_int_equal(fit("03 00 00 00 7E", "03 00"), REPLY_LIKELY);
}

static void only_functions_1_to_4_are_reads_and_the_unknown_may_write(void **state)
{
    static const struct {
        const char *request;
        bool is_read;
        bool may_write;
    } cases[] = {
        { "01 00 00 00 01", true, false },  { "04 00 00 00 FF", true, false },
        { "03 00 00 00", false, false },    { "18 00 00", false, false },
        { "08 00 00 12 34", false, false }, { "08 00 01 00 00", false, true },
        { "08 00 04 00 00", false, true },  { "06 00 00 00 01", false, true },
        { "41 00 00 00 01", false, true },  { "2B 0D 00 00", false, true },
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct transaction transaction = asking(cases[i].request);

        assert_int_equal(transaction_is_read(&transaction), cases[i].is_read);
        assert_int_equal(transaction_may_write(&transaction), cases[i].may_write);
    }
}

static void the_same_request_has_the_same_unit_and_bytes(void **state)
{
    struct transaction a = asking("03 00 00 00 01");
    struct transaction b = a;

    assert_true(transactions_ask_the_same(&a, &b));
    b.unit = 2;
    assert_false(transactions_ask_the_same(&a, &b));
    b = asking("03 00 00 00 02");
    assert_false(transactions_ask_the_same(&a, &b));
    b = asking("03 00 00 00 01 00");
    assert_false(transactions_ask_the_same(&a, &b));
}

static bool reads_as(enum table_kind table, struct range range, const char *request)
{
    struct transaction expected = asking(request);
    struct transaction made = { .unit = 1 };

    pdu_encode_read(&made.request, table, range);
    return transactions_ask_the_same(&made, &expected);
}

static void each_table_has_its_read(void **state)
{
    assert_true(reads_as(TABLE_COILS, (struct range){ 1, 2000 }, "01 00 01 07 D0"));
    assert_true(reads_as(TABLE_DISCRETE_INPUTS, (struct range){ 0, 1 }, "02 00 00 00 01"));
    assert_true(reads_as(TABLE_HOLDING_REGISTERS, (struct range){ 65535, 1 }, "03 FF FF 00 01"));
    assert_true(reads_as(TABLE_INPUT_REGISTERS, (struct range){ 256, 125 }, "04 01 00 00 7D"));
}

static bool writes_as(enum table_kind table, const char *hex, uint16_t bits, const char *request)
{
    struct transaction expected = asking(request);
    struct transaction made = { .unit = 1 };
    uint8_t cells[CELLS_SIZE_MAX];
    size_t count = bytes_from_hex(cells, hex) / cell_size(table);

    pdu_encode_write(&made.request, table, (struct range){ 7, (uint32_t)count }, cells, bits);
    return transactions_ask_the_same(&made, &expected);
}

static void a_write_takes_the_simplest_function(void **state)
{
    const enum table_kind registers = TABLE_HOLDING_REGISTERS;

    assert_true(writes_as(TABLE_COILS, "01", UINT16_MAX, "05 00 07 FF 00"));
    assert_true(writes_as(TABLE_COILS, "00", UINT16_MAX, "05 00 07 00 00"));
    assert_true(writes_as(TABLE_COILS, "01 00*7 01", UINT16_MAX, "0F 00 07 00 09 02 01 01"));
    assert_true(writes_as(TABLE_COILS, "01*1968", UINT16_MAX, "0F 00 07 07 B0 F6 FF*246"));
    assert_true(writes_as(registers, "12 34", UINT16_MAX, "06 00 07 12 34"));
    assert_true(writes_as(registers, "12 34", 0x00F0, "16 00 07 FF 0F 00 30"));
    assert_true(writes_as(registers, "55*246", UINT16_MAX, "10 00 07 00 7B F6 55*246"));
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_exception_has_its_request_s_function_and_one_code),
        cmocka_unit_test(a_read_s_reply_has_the_size_of_its_cells),
        cmocka_unit_test(a_write_s_reply_repeats_it),
        cmocka_unit_test(any_reply_is_likely_if_its_shape_is_unknown),
        cmocka_unit_test(only_functions_1_to_4_are_reads_and_the_unknown_may_write),
        cmocka_unit_test(the_same_request_has_the_same_unit_and_bytes),
        cmocka_unit_test(each_table_has_its_read),
        cmocka_unit_test(a_write_takes_the_simplest_function),
    };

    return RUN_TESTS(tests, argc, argv);
}

/*
 * Usage: libmodbus_client PORT|PATH. Uses every function that libmodbus has, and prints the
 * results.
 */
#include <err.h>
#include <errno.h>
#include <modbus.h>
#include <stdio.h>

static uint16_t registers[MODBUS_MAX_READ_REGISTERS];
static uint8_t bytes[MODBUS_MAX_PDU_LENGTH];

static void print_outcome(const char *label, int result)
{
    printf("%s: %s\n", label, result < 0 ? modbus_strerror(errno) : "done");
}

static void print_registers(const char *label, int count)
{
    printf("%s:", label);
    for (int i = 0; i < count; i++)
        printf(" %u", registers[i]);
    printf("\n");
}

static void print_bytes(const char *label, int count)
{
    printf("%s:", label);
    for (int i = 0; i < count; i++)
        printf(" %u", bytes[i]);
    printf("\n");
}

int main(int argc, char **argv)
{
    if (argc != 2)
        errx(2, "expected a port or a path");

    int is_serial = argv[1][0] == '/';
    modbus_t *modbus = is_serial ? modbus_new_rtu(argv[1], 19200, 'N', 8, 1)
                                 : modbus_new_tcp_pi("127.0.0.1", argv[1]);

    if (!modbus || modbus_set_response_timeout(modbus, 30, 0) < 0 || modbus_connect(modbus) < 0)
        errx(1, "cannot connect");
    if (is_serial)
        modbus_set_slave(modbus, 1);

    print_outcome("5", modbus_write_bit(modbus, 0, FALSE));
    print_outcome("15", modbus_write_bits(modbus, 2, 2, (const uint8_t[]){ FALSE, FALSE }));
    print_bytes("1", modbus_read_bits(modbus, 0, 5, bytes));
    print_bytes("2", modbus_read_input_bits(modbus, 196, 2, bytes));
    print_outcome("6", modbus_write_register(modbus, 0, 0x12));
    print_outcome("22", modbus_mask_write_register(modbus, 0, 0xF2, 0x25));
    print_outcome("16", modbus_write_registers(modbus, 1, 2, (const uint16_t[]){ 7, 8 }));
    print_registers("23", modbus_write_and_read_registers(modbus, 3, 1, (const uint16_t[]){ 9 }, 2,
                                                          3, registers));
    print_registers("3", modbus_read_registers(modbus, 0, 5, registers));
    print_registers("4", modbus_read_input_registers(modbus, 8, 2, registers));
    print_bytes("17", modbus_report_slave_id(modbus, sizeof(bytes), bytes));
    print_outcome("past the end", modbus_read_registers(modbus, 0, 50, registers));
    modbus_set_slave(modbus, 9);
    if (is_serial)
        modbus_set_response_timeout(modbus, 0, 100000);
    print_outcome("unit 9", modbus_read_registers(modbus, 0, 1, registers));

    modbus_close(modbus);
    modbus_free(modbus);
    return 0;
}

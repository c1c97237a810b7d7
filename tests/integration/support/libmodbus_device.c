/* A libmodbus server for unit 1: `libmodbus_device tcp PORT`, or `libmodbus_device rtu PATH`. */
#include <modbus.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    N_CELLS = 200
};

static void serve(modbus_t *modbus)
{
    modbus_mapping_t *mapping = modbus_mapping_new(N_CELLS, N_CELLS, N_CELLS, N_CELLS);
    uint8_t request[MODBUS_MAX_ADU_LENGTH];
    int size;

    for (int i = 0; i < N_CELLS; i++)
        mapping->tab_input_registers[i] = (uint16_t)i;
    while ((size = modbus_receive(modbus, request)) >= 0)
        modbus_reply(modbus, request, size, mapping);
    modbus_mapping_free(mapping);
}

int main(int argc, char **argv)
{
    if (argc != 3)
        return EXIT_FAILURE;

    bool is_tcp = strcmp(argv[1], "tcp") == 0;
    modbus_t *modbus = is_tcp ? modbus_new_tcp("127.0.0.1", (int)strtol(argv[2], NULL, 10))
                              : modbus_new_rtu(argv[2], 115200, 'N', 8, 1);

    modbus_set_slave(modbus, 1);

    int fd = is_tcp ? modbus_tcp_listen(modbus, 1) : modbus_connect(modbus);
    if (fd >= 0 && puts("ready") >= 0 && fflush(stdout) == 0 &&
        (!is_tcp || modbus_tcp_accept(modbus, &fd) >= 0))
        serve(modbus);
    modbus_free(modbus);
    return EXIT_SUCCESS;
}

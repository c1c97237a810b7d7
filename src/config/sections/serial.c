#include "config/sections/serial.h"

#include <stdio.h>

bool read_serial(struct serial_settings *serial, const struct field fields[static SERIAL_KEY_COUNT])
{
    CLEANUP(freep)
    char *path = fields[SERIAL_PATH].valid ? node_copy_path(fields[SERIAL_PATH].node) : NULL;

    *serial = (struct serial_settings){
        .baud = fields[SERIAL_BAUD].integer,
        .stop_bits = fields[SERIAL_STOP_BITS].integer,
        .parity = (enum parity)fields[SERIAL_PARITY].choice,
        .rs485 = fields[SERIAL_RS485].flag,
        .echo = fields[SERIAL_ECHO].flag,
    };
    if (baud_to_speed(serial->baud) == 0)
        node_expected(fields[SERIAL_BAUD].node,
                      "a standard rate, such as 9600, 19200, 38400 or 115200");
    return path && (snprintf(serial->path, sizeof(serial->path), "%s", path) <= SERIAL_PATH_MAX ||
                    node_expected(fields[SERIAL_PATH].node, "at most %d bytes, with its folder",
                                  SERIAL_PATH_MAX));
}

/* The keys of a serial line, which a listener and an upstream share. */
#pragma once

#include "config/keys.h"
#include "net/settings.h"

enum {
    SERIAL_PATH,
    SERIAL_BAUD,
    SERIAL_PARITY,
    SERIAL_STOP_BITS,
    SERIAL_RS485,
    SERIAL_ECHO,
    SERIAL_KEY_COUNT,
};

/* Their rows in a table of keys, in that order. */
/* clang-format off */
#define SERIAL_KEYS                                                                                \
    { .name = "path", .type = KEY_TEXT, .min = 1, .max = SERIAL_PATH_MAX },                        \
    { .name = "baud", .type = KEY_INTEGER, .min = 300, .max = 921600, .default_value = 19200 },    \
    { .name = "parity", .type = KEY_CHOICE, .choices = parity_names },                             \
    { .name = "stop_bits", .type = KEY_INTEGER, .min = 1, .max = 2, .default_value = 1 },          \
    { .name = "rs485", .type = KEY_BOOL },                                                         \
    { .name = "echo", .type = KEY_BOOL }
/* clang-format on */

/* Returns false if an error leaves the path unknown. */
bool read_serial(struct serial_settings *serial,
                 const struct field fields[static SERIAL_KEY_COUNT]);

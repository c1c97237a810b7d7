/* The one table of the function codes that are served. */
#pragma once

#include "protocol/modbus.h"

/* Functions with the same layout differ only in the table they reach. */
enum layout {
    LAYOUT_UNSUPPORTED,
    LAYOUT_READ,
    LAYOUT_WRITE_SINGLE,
    LAYOUT_WRITE_MULTIPLE,
    LAYOUT_MASK_WRITE,
    LAYOUT_READ_WRITE,
    LAYOUT_DIAGNOSTICS,
    LAYOUT_SERVER_ID,
    LAYOUT_IDENTIFICATION,
};

struct function {
    enum layout layout;
    enum table_kind table; /* for the layouts that carry an address */
};

/* Returns NULL for a code that is not served. */
const struct function *function_find(uint8_t code);

#include "protocol/function.h"

#include "util/macros.h"

static const struct function functions[] = {
    [1] = { LAYOUT_READ, TABLE_COILS },
    [2] = { LAYOUT_READ, TABLE_DISCRETE_INPUTS },
    [3] = { LAYOUT_READ, TABLE_HOLDING_REGISTERS },
    [4] = { LAYOUT_READ, TABLE_INPUT_REGISTERS },
    [5] = { LAYOUT_WRITE_SINGLE, TABLE_COILS },
    [6] = { LAYOUT_WRITE_SINGLE, TABLE_HOLDING_REGISTERS },
    [8] = { .layout = LAYOUT_DIAGNOSTICS },
    [15] = { LAYOUT_WRITE_MULTIPLE, TABLE_COILS },
    [16] = { LAYOUT_WRITE_MULTIPLE, TABLE_HOLDING_REGISTERS },
    [17] = { .layout = LAYOUT_SERVER_ID },
    [22] = { LAYOUT_MASK_WRITE, TABLE_HOLDING_REGISTERS },
    [23] = { LAYOUT_READ_WRITE, TABLE_HOLDING_REGISTERS },
    [43] = { .layout = LAYOUT_IDENTIFICATION },
};

const struct function *function_find(uint8_t code)
{
    if (code >= ARRAY_SIZE(functions) || functions[code].layout == LAYOUT_UNSUPPORTED)
        return NULL;
    return &functions[code];
}

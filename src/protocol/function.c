#include "protocol/function.h"

#include "util/macros.h"

static const struct function functions[FUNCTION_CODE_END] = {
    [1] = { .name = "read coils",
            .effect = EFFECT_READS,
            .layout = LAYOUT_READ,
            .table = TABLE_COILS },
    [2] = { .name = "read discrete inputs",
            .effect = EFFECT_READS,
            .layout = LAYOUT_READ,
            .table = TABLE_DISCRETE_INPUTS },
    [3] = { .name = "read holding registers",
            .effect = EFFECT_READS,
            .layout = LAYOUT_READ,
            .table = TABLE_HOLDING_REGISTERS },
    [4] = { .name = "read input registers",
            .effect = EFFECT_READS,
            .layout = LAYOUT_READ,
            .table = TABLE_INPUT_REGISTERS },
    [5] = { .name = "write single coil",
            .effect = EFFECT_WRITES,
            .layout = LAYOUT_WRITE_SINGLE,
            .table = TABLE_COILS },
    [6] = { .name = "write single register",
            .effect = EFFECT_WRITES,
            .layout = LAYOUT_WRITE_SINGLE,
            .table = TABLE_HOLDING_REGISTERS },
    [7] = { .name = "read exception status",
            .effect = EFFECT_READS,
            .layout = LAYOUT_STATUS,
            .table = TABLE_COILS },
    [8] = { .name = "diagnostics", .effect = EFFECT_READS, .layout = LAYOUT_DIAGNOSTICS },
    [11] = { .name = "get comm event counter",
             .effect = EFFECT_READS,
             .layout = LAYOUT_EVENT_COUNT },
    [12] = { .name = "get comm event log", .effect = EFFECT_READS, .layout = LAYOUT_EVENT_LOG },
    [15] = { .name = "write multiple coils",
             .effect = EFFECT_WRITES,
             .layout = LAYOUT_WRITE_MULTIPLE,
             .table = TABLE_COILS },
    [16] = { .name = "write multiple registers",
             .effect = EFFECT_WRITES,
             .layout = LAYOUT_WRITE_MULTIPLE,
             .table = TABLE_HOLDING_REGISTERS },
    [17] = { .name = "report server id", .effect = EFFECT_READS, .layout = LAYOUT_SERVER_ID },
    [20] = { .name = "read file record",
             .effect = EFFECT_READS,
             .layout = LAYOUT_READ_RECORDS,
             .table = TABLE_FILE_RECORDS },
    [21] = { .name = "write file record",
             .effect = EFFECT_WRITES,
             .layout = LAYOUT_WRITE_RECORDS,
             .table = TABLE_FILE_RECORDS },
    [22] = { .name = "mask write register",
             .effect = EFFECT_WRITES,
             .layout = LAYOUT_MASK_WRITE,
             .table = TABLE_HOLDING_REGISTERS },
    [23] = { .name = "read/write multiple registers",
             .effect = EFFECT_WRITES,
             .layout = LAYOUT_READ_WRITE,
             .table = TABLE_HOLDING_REGISTERS },
    [24] = { .name = "read FIFO queue",
             .effect = EFFECT_READS,
             .layout = LAYOUT_FIFO,
             .table = TABLE_HOLDING_REGISTERS },
    [43] = { .name = "read device identification",
             .effect = EFFECT_READS,
             .layout = LAYOUT_IDENTIFICATION },
};

static const char *const exception_names[] = {
    [0x01] = "illegal function",
    [0x02] = "illegal data address",
    [0x03] = "illegal data value",
    [0x04] = "server device failure",
    [0x05] = "acknowledge",
    [0x06] = "server device busy",
    [0x07] = "negative acknowledge",
    [0x08] = "memory parity error",
    [0x0A] = "gateway path unavailable",
    [0x0B] = "gateway target failed to respond",
};

const char *const table_short_names[] = {
    [TABLE_COILS] = "coil",
    [TABLE_DISCRETE_INPUTS] = "discrete",
    [TABLE_INPUT_REGISTERS] = "input",
    [TABLE_HOLDING_REGISTERS] = "holding",
    [TABLE_FILE_RECORDS] = "file",
    [TABLE_VARIABLES] = "variable",
    NULL,
};

const struct function *function_find(uint8_t code)
{
    if (code >= ARRAY_SIZE(functions) || functions[code].layout == LAYOUT_UNSUPPORTED)
        return NULL;
    return &functions[code];
}

const char *function_name(uint8_t code)
{
    return code < ARRAY_SIZE(functions) && functions[code].name ? functions[code].name
                                                                : "unknown function";
}

const char *exception_name(uint8_t code)
{
    return code < ARRAY_SIZE(exception_names) && exception_names[code] ? exception_names[code]
                                                                       : "unknown exception";
}

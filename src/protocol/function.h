/* The one table of the function codes that are served. */
#pragma once

#include "protocol/modbus.h"

/*
 * Functions with the same layout differ only in the table they reach. A new layout goes before the
 * last, and into the layout_*() tests below.
 */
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
    LAYOUT_STATUS,
    LAYOUT_EVENT_COUNT,
    LAYOUT_EVENT_LOG,
    LAYOUT_READ_RECORDS,
    LAYOUT_WRITE_RECORDS,
    LAYOUT_FIFO,
};

enum {
    LAYOUT_COUNT = LAYOUT_FIFO + 1
};

/* For access rules. A function that doesn't say is taken to write. */
enum effect {
    EFFECT_WRITES,
    EFFECT_READS,
};

enum {
    FUNCTION_CODE_END = 44, /* past the last that is served */
};

struct function {
    const char *name;
    enum effect effect;
    enum layout layout;
    enum table_kind table; /* for the layouts that carry an address */
};

static inline bool layout_has_address(enum layout layout)
{
    return layout == LAYOUT_READ || layout == LAYOUT_WRITE_SINGLE ||
           layout == LAYOUT_WRITE_MULTIPLE || layout == LAYOUT_MASK_WRITE ||
           layout == LAYOUT_READ_WRITE;
}

static inline bool layout_echoes(enum layout layout)
{
    return layout == LAYOUT_WRITE_SINGLE || layout == LAYOUT_MASK_WRITE ||
           layout == LAYOUT_DIAGNOSTICS || layout == LAYOUT_WRITE_RECORDS;
}

static inline bool layout_is_diagnostic(enum layout layout)
{
    return layout == LAYOUT_DIAGNOSTICS || layout == LAYOUT_EVENT_COUNT ||
           layout == LAYOUT_EVENT_LOG;
}

/* Returns NULL for a code that is not served. */
const struct function *function_find(uint8_t code);

/* "read holding registers", or "unknown function". */
const char *function_name(uint8_t code);

/* "illegal data address" */
const char *exception_name(uint8_t code);

/* "holding", as in `boiler:holding:100`. Ended by NULL. */
extern const char *const table_short_names[];

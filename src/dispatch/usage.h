/*
 * What one client reads and writes, so that a reload can warn before the client's next request
 * fails. It has a fixed size. With too many ranges it joins some, and so may claim too much.
 */
#pragma once

#include "protocol/request.h"
#include "util/bitset.h"

enum {
    USAGE_RANGES_MAX =
        12, /* more than the tables that can be read, and those that can be written */
    SEVERAL_UNITS = -1,
};

struct used_range {
    struct range range;
    int16_t unit; /* or SEVERAL_UNITS, for any that the client uses */
    uint8_t table;
    bool is_written;
};

/* All-zero is empty. */
struct usage {
    struct bitset units;
    struct used_range ranges[USAGE_RANGES_MAX + 1];
    uint32_t count;
};

void usage_note(struct usage *usage, uint8_t unit, const struct request *request);

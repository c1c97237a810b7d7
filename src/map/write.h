/* The one path by which cells change: check all of a write, then apply all of it. */
#pragma once

#include "map/table.h"

/* New cells for a range that has no hole. */
struct write {
    struct table *table;
    struct range range;
    const uint8_t *cells;
};

/* 02 for a read-only point, or with `whole_numbers` for part of a number; then 03 for a limit. */
enum exception write_check(const struct write *write, bool whole_numbers);

void write_apply(const struct write *write);

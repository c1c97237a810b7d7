/* A row's table and address. All the columns and options that give one must agree. */
#pragma once

#include "import/register_list/row/row.h"

/* What an address can say after its number: 40001.3, 40001.10H, 40001[5]. */
struct address_suffix {
    int bit;
    uint32_t bytes; /* these two are 0 if it doesn't */
    uint32_t elements;
    bool low_byte_first;
};

/* The point's type must be set, as it decides what a suffix means. */
bool row_read_address(const struct list_row *row, struct point *point,
                      struct address_suffix *suffix);

/* What the row's address would mean in that notation, for a user who has to choose one. */
struct phrase row_explain_address(const struct list_row *row, enum addressing notation);

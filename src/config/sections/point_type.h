/* The keys that say what type a point has, and how much room it takes. */
#pragma once

#include "config/keys.h"

struct type_fields {
    const struct field *type;
    const struct field *length;
    const struct field *bit;
    const struct field *bits;
};

/* Sets type, width, bit and field_bits. Returns false if an error leaves them unknown. */
bool read_type(struct point *point, const struct node *node, const struct type_fields *fields);

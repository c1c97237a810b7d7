/* A point's `formula`, `integrate` and `valid_while`. */
#pragma once

#include "config/keys.h"
#include "map/map.h"
#include "util/buffer.h"

struct formula_fields {
    const struct field *formula;
    const struct field *integrate;
    const struct field *valid_while;
    bool has_value;
    bool has_fallback;
    bool is_declared_writable;
};

/* Where each formula was written, for errors that only the whole map shows. All-zero is empty. */
struct formula_nodes {
    struct buffer entries;
};

void formula_nodes_clear(struct formula_nodes *nodes);

/* Checks their syntax, and that the point's other keys, which must have been read, allow them. */
void read_formulas(struct point *point, const struct formula_fields *fields,
                   struct formula_nodes *nodes);

/* Checks names and cycles, and gives the finished map its formulas. */
void attach_formulas(struct map *map, struct formula_nodes *nodes, struct problems *problems);

/* One point's keys. */
#pragma once

#include "config/keys.h"
#include "config/sections/point_formula.h"
#include "map/address.h"
#include "map/remote.h"

/* What a device's keys mean for its points. */
struct point_context {
    enum table_kind table;
    enum addressing addressing;
    bool addressing_known; /* false if the device's key was wrong */
    enum order order;
    const struct remote *remote; /* NULL unless the device is polled */
    struct formula_nodes *formula_nodes;
};

/* A point that has been read but has no cells yet, with the nodes that its table still needs. */
struct parsed_point {
    struct point point;
    const struct node *node;
    const struct node *name; /* these three may be NULL */
    const struct node *value;
    const struct node *fallback;
    bool has_range; /* its address and size are known, and inside the address space */
};

/* Reports all that is wrong with the point on its own. The caller clears `parsed->point`. */
void read_point(struct parsed_point *parsed, const struct node *node,
                const struct point_context *context);

/* An address in the context's table and notation. Returns false after reporting it. */
bool read_address(const struct node *node, const struct point_context *context, uint32_t *address);

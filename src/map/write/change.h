/* A write, and the changes that observers hear of once it has been applied. */
#pragma once

#include "map/device.h"
#include "map/target.h"

/* New cells for a range that has no hole: as many as one request's, or one element. */
struct write {
    const struct table *table;
    struct range range;
    const uint8_t *cells;
    uint16_t bits;       /* of each register; the others, and their points, are left alone */
    bool has_more;       /* it is not the last write of an atomic change */
    struct point *first; /* the point that the range starts in, if known; that saves a search */
};

static inline struct point_slice write_find_points(const struct write *write)
{
    struct point *first = write->first;

    if (first && first->bit == NO_BIT && range_covers(point_range(first), write->range))
        return (struct point_slice){ first, first + 1 };
    return table_find_points(write->table, write->range);
}

/* Whether the write counts as one to this point, given that their ranges overlap. */
static inline bool write_reaches(const struct write *write, const struct point *point,
                                 enum origin_kind origin)
{
    if (point->bit == NO_BIT)
        return true;
    return (write->bits & point_bits(point)) && !(point->read_only && origin == ORIGIN_MODBUS) &&
           !(origin == ORIGIN_LOCAL && point_is_computed(point));
}

struct change_counts {
    uint32_t n_changes;
    uint32_t n_altering; /* those changes that left some value other than it was */
    uint32_t n_values;   /* the elements or cells of all changes */
};

struct applied_write {
    const struct write *write;
    const struct origin *origin;
    struct point_slice points;
    struct change_counts counts;
    const uint8_t *start;  /* in the table: the first element that the write touches */
    const uint8_t *before; /* what the cells held from there on, up to the end of the last */
};

/* Of one point: a write to `count` elements or cells in a row, whether or not it altered them. */
struct change {
    struct target first;
    uint32_t count;
    const uint8_t *before;
    const uint8_t *after;
    const struct origin *origin;
};

/* The index of the first value that is other than it was, or `change->count`. */
uint32_t change_first_altered(const struct change *change);

typedef void change_visitor(void *context, const struct change *change);

/* In the order of addresses. */
void applied_write_visit(const struct applied_write *applied, change_visitor *visit, void *context);

/* Much quicker than a visit, and all that is needed while nobody watches. */
struct change_counts applied_write_count(const struct applied_write *applied);

/* One of a device's sparse tables: its points, and the cells that hold their values. */
#pragma once

#include "map/point.h"

/* A run of addresses with no hole in it. */
struct block {
    struct range range;
    uint8_t *cells;
};

/* An all-zero table is empty. */
struct table {
    struct point *points; /* by address, then bit */
    size_t n_points;
    struct block *blocks; /* by address; never adjacent */
    size_t n_blocks;
    uint8_t *cells;
    size_t cell_size;
    bool has_read_only; /* these five of its points, so that most writes need not look at each */
    bool has_restricted;
    bool has_retained;
    bool has_command_topics;
    bool may_need_whole_writes;
    size_t n_locked;     /* points; see struct value_state */
    size_t n_unreadable; /* stale elements with no fallback */

    /* The points with `alone`, or NULL. They may overlap the others, so they are a table too. */
    struct table *alone;
};

/*
 * Makes zeroed cells for `table->points`, which must be sorted, at least one, and free of overlaps.
 * Returns 0 or -ENOMEM.
 */
int table_lay_out(struct table *table);
void table_clear(struct table *table);

/* These two take in the points with `alone`, which come last. */
size_t table_count_points(const struct table *table);
struct point *table_point_at(const struct table *table, size_t index);

/* Returns the cells of a range, or NULL if any of its addresses is missing. */
uint8_t *table_find_cells(const struct table *table, struct range range);

/* What answers a client's read of the range: the table itself, or that of its `alone` points. */
static inline const struct table *table_for_read(const struct table *table, struct range range)
{
    return table->alone && range.count == 1 && table_find_cells(table->alone, range) ? table->alone
                                                                                     : table;
}

/* Whether a range lies between the table's first and last address, holes or not. */
bool table_spans(const struct table *table, struct range range);

/* Copies a range, with zeros for its holes. */
void table_read(const struct table *table, struct range range, uint8_t *cells);

struct point_slice {
    struct point *first;
    struct point *end;
};

/* The points that have a cell in the range. */
struct point_slice table_find_points(const struct table *table, struct range range);

/* The point that starts exactly here, or NULL. */
struct point *table_find_point(const struct table *table, uint32_t address, int bit);

/*
 * The addresses that it has, as "0-4, 100-109", "only address 7", "none" or "0-4, and 11 if read
 * alone". Of many runs, those around `near`.
 */
struct phrase table_format_blocks(const struct table *table, uint32_t near);

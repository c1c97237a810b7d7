/* The one path by which cells change: check all of a write, apply all of it, announce it. */
#pragma once

#include "dispatch/refusal.h"
#include "map/map.h"

/* New cells for a range that has no hole: as many as one request's, or one element. */
struct write {
    const struct table *table;
    struct range range;
    const uint8_t *cells;
    uint16_t bits; /* of each register; the others, and their flags, are left alone */
};

/* What stops a Modbus client from writing the range, whatever the values. */
struct refusal write_check_access(const struct table *table, struct range range,
                                  bool whole_numbers);

/* What stops it from writing these values: a read-only flag that they would change. */
struct refusal write_check_flags(const struct write *write);

/* What stops anyone. Each element is judged as it would then stand, old registers and new. */
struct refusal write_check_limits(const struct write *write);

/* Whether the write counts as one to this point, given that their ranges overlap. */
bool write_reaches(const struct write *write, const struct point *point, enum origin_kind origin);

/* Whether it must go through the commit queue. */
bool write_is_retained(const struct write *write, enum origin_kind origin);

/* One element's write, from cells that are laid out like the point's own. */
struct write write_of_element(const struct point *point, uint32_t index, const uint8_t *cells);

/* Only changes the cells: nobody is told, and no age is touched. */
void write_store(const struct write *write);

/* Only notes where the value of a point that the write reaches now comes from. */
void write_note_origin(const struct write *write, struct point *point, const struct origin *origin);

void write_apply(struct map *map, const struct write *write, const struct origin *origin);

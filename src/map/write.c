#include "map/write.h"

static const uint8_t *new_cell(const struct write *write, uint32_t address)
{
    return write->cells + (address - write->range.start) * write->table->cell_size;
}

static bool register_has_writable_flag(const struct table *table, uint32_t address)
{
    struct point_slice flags = table_find_points(table, (struct range){ address, 1 });

    for (const struct point *flag = flags.first; flag != flags.end; flag++) {
        if (!flag->read_only)
            return true;
    }
    return false;
}

/* No client can write one flag without its register, so a read-only neighbour need only stay. */
static bool breaks_read_only(const struct write *write, const struct point *point)
{
    if (!point->read_only)
        return false;
    if (point->bit == NO_BIT || !register_has_writable_flag(write->table, point->address))
        return true;
    return point_decode_bool(point, new_cell(write, point->address)) !=
           point_decode_bool(point, point->cells);
}

static bool splits_number(const struct write *write, const struct point *point)
{
    struct range part = range_intersection(write->range, point_range(point));

    return type_is_number(point->type) &&
           ((part.start - point->address) % point->width != 0 || part.count % point->width != 0);
}

/* Judges each element that the write touches as it would then stand, old registers and new. */
static bool breaks_limits(const struct write *write, const struct point *point)
{
    struct range part = range_intersection(write->range, point_range(point));
    uint32_t first = (part.start - point->address) / point->width;
    uint32_t last = (range_end(part) - 1 - point->address) / point->width;

    for (uint32_t index = first; index <= last; index++) {
        struct range element = { point->address + index * point->width, point->width };
        struct range written = range_intersection(element, part);
        uint8_t merged[NUMBER_SIZE_MAX];

        memcpy(merged, point_element(point, index), point_element_size(point));
        memcpy(merged + (size_t)(written.start - element.start) * REGISTER_SIZE,
               new_cell(write, written.start), (size_t)written.count * REGISTER_SIZE);
        if (!point_within_limits(point, merged))
            return true;
    }
    return false;
}

enum exception write_check(const struct write *write, bool whole_numbers)
{
    struct point_slice points = table_find_points(write->table, write->range);

    for (const struct point *point = points.first; point != points.end; point++) {
        if (breaks_read_only(write, point) || (whole_numbers && splits_number(write, point)))
            return EXCEPTION_ILLEGAL_ADDRESS;
    }
    for (const struct point *point = points.first; point != points.end; point++) {
        if (point->limited && breaks_limits(write, point))
            return EXCEPTION_ILLEGAL_VALUE;
    }
    return EXCEPTION_NONE;
}

void write_apply(const struct write *write)
{
    memcpy(table_find_cells(write->table, write->range), write->cells,
           write->range.count * write->table->cell_size);
}

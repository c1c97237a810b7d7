#include "map/write/change.h"

#include "util/bytes.h"

uint32_t change_first_altered(const struct change *change)
{
    const struct point *type = target_type(change->first);
    size_t size = point_element_size(type);
    uint32_t index = 0;

    if (type->bit != NO_BIT) {
        bool altered = (be16_read(change->before) ^ be16_read(change->after)) & point_bits(type);
        return altered ? 0 : change->count;
    }
    if (memcmp(change->before, change->after, change->count * size) == 0)
        return change->count;
    while (memcmp(change->before + index * size, change->after + index * size, size) == 0)
        index++;
    return index;
}

static const uint8_t *cells_before(const struct applied_write *applied, const uint8_t *cells)
{
    return applied->before + (cells - applied->start);
}

/* A change is to the elements of a named point, or else to the raw cells that were written. */
static void visit_point(const struct applied_write *applied, struct point *point, bool as_cells,
                        change_visitor *visit, void *context)
{
    struct range cells = range_intersection(applied->write->range, point_range(point));
    struct range elements = point_elements_in(point, applied->write->range);
    struct target first_cell = { .point = point,
                                 .kind = TARGET_CELL,
                                 .index = cells.start - point->address };
    struct change change = {
        .first = as_cells ? first_cell : target_of_element(point, elements.start),
        .count = as_cells ? cells.count : elements.count,
        .origin = applied->origin,
    };

    change.after = target_cells(change.first);
    change.before = cells_before(applied, change.after);
    visit(context, &change);
}

/*
 * Each named flag or field has a change. So has their register, if that is the only way to tell of
 * the write: for one with no name, or for bits that are no point's. Returns the next point.
 */
static struct point *visit_flags(const struct applied_write *applied, struct point *first,
                                 change_visitor *visit, void *context)
{
    const uint8_t *cell = first->cells;
    unsigned unreported = be16_read(cell) ^ be16_read(cells_before(applied, cell));
    bool reaches_named = false;
    bool reaches_unnamed = false;
    struct point *flag = first;

    for (; flag != applied->points.end && flag->cells == cell; flag++) {
        if (!write_reaches(applied->write, flag, applied->origin->kind))
            continue;
        if (flag->name)
            visit_point(applied, flag, false, visit, context);
        reaches_named |= flag->name != NULL;
        reaches_unnamed |= !flag->name;
        unreported &= ~(unsigned)point_bits(flag);
    }
    if (unreported || reaches_unnamed || !reaches_named)
        visit_point(applied, first, true, visit, context);
    return flag;
}

/* Takes one point, or all flags and fields of a register. Returns the next point. */
static struct point *visit_next(const struct applied_write *applied, struct point *point,
                                change_visitor *visit, void *context)
{
    if (point->bit != NO_BIT)
        return visit_flags(applied, point, visit, context);
    visit_point(applied, point, !point->name, visit, context);
    return point + 1;
}

void applied_write_visit(const struct applied_write *applied, change_visitor *visit, void *context)
{
    for (struct point *point = applied->points.first; point != applied->points.end;)
        point = visit_next(applied, point, visit, context);
}

static void count_change(void *context, const struct change *change)
{
    struct change_counts *counts = context;

    counts->n_changes++;
    counts->n_altering += change_first_altered(change) < change->count;
    counts->n_values += change->count;
}

/* Most values are a register or two, for which a call to memcmp() costs more than comparing. */
static bool cells_differ(const uint8_t *a, const uint8_t *b, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        if (a[i] != b[i])
            return true;
    }
    return false;
}

/* Such a point, the usual kind, has one change of one value. */
static bool is_named_value(const struct point *point)
{
    return point->name && point->count == 1 && point->bit == NO_BIT;
}

struct change_counts applied_write_count(const struct applied_write *applied)
{
    size_t cell_size = applied->write->table->cell_size;
    struct change_counts counts = { 0 };
    uint32_t n_named = 0;
    uint32_t n_altered = 0;

    for (struct point *point = applied->points.first; point != applied->points.end;) {
        if (!is_named_value(point)) {
            point = visit_next(applied, point, count_change, &counts);
            continue;
        }
        n_named++;
        n_altered += cells_differ(point->cells, cells_before(applied, point->cells),
                                  point->width * cell_size);
        point++;
    }
    counts.n_changes += n_named;
    counts.n_altering += n_altered;
    counts.n_values += n_named;
    return counts;
}

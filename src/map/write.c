#include "map/write.h"

#include "util/bytes.h"

/* A request's cells, and the rest of the strings at either end of them. */
enum {
    BEFORE_SIZE_MAX = CELLS_SIZE_MAX + 2 * STRING_REGISTERS_MAX * REGISTER_SIZE
};

static const uint8_t *new_cell(const struct write *write, uint32_t address)
{
    return write->cells + (address - write->range.start) * write->table->cell_size;
}

static struct write_error error_at(enum write_error_kind kind, struct point *point, uint32_t index)
{
    return (struct write_error){ .kind = kind, .point = point, .index = index };
}

/* No client can write one flag without its register, so a read-only neighbour need only stay. */
static bool shares_register_with_writable(const struct table *table, const struct point *point)
{
    struct point_slice flags = table_find_points(table, (struct range){ point->address, 1 });

    for (const struct point *flag = flags.first; flag != flags.end; flag++) {
        if (!flag->read_only)
            return true;
    }
    return false;
}

struct write_error write_check_access(const struct table *table, struct range range,
                                      bool whole_numbers)
{
    struct point_slice points = table_find_points(table, range);

    for (struct point *point = points.first; point != points.end; point++) {
        if (point->read_only && !shares_register_with_writable(table, point))
            return error_at(WRITE_ERROR_READ_ONLY, point, point_elements_in(point, range).start);
        if (!whole_numbers || !type_is_number(point->type))
            continue;

        struct range elements = point_elements_in(point, range);
        struct range span = point_span(point, elements);
        if (!range_covers(range, span))
            return error_at(WRITE_ERROR_SPLIT_NUMBER, point,
                            span.start < range.start ? elements.start : range_end(elements) - 1);
    }
    return (struct write_error){ 0 };
}

struct write_error write_check_flags(const struct write *write)
{
    struct point_slice points = table_find_points(write->table, write->range);

    for (struct point *point = points.first; point != points.end; point++) {
        if (point->read_only && point->bit != NO_BIT &&
            point_decode_bool(point, new_cell(write, point->address)) !=
                point_decode_bool(point, point->cells))
            return error_at(WRITE_ERROR_READ_ONLY, point, 0);
    }
    return (struct write_error){ 0 };
}

static struct write_error check_limits_of(const struct write *write, struct point *point)
{
    struct range elements = point_elements_in(point, write->range);

    for (uint32_t index = elements.start; index < range_end(elements); index++) {
        struct range span = point_span(point, (struct range){ index, 1 });
        struct range written = range_intersection(span, write->range);
        struct write_error error = error_at(WRITE_ERROR_OUTSIDE_LIMITS, point, index);

        memcpy(error.element, point_element(point, index), point_element_size(point));
        memcpy(error.element + (size_t)(written.start - span.start) * REGISTER_SIZE,
               new_cell(write, written.start), (size_t)written.count * REGISTER_SIZE);
        if (!point_within_limits(point, error.element))
            return error;
    }
    return (struct write_error){ 0 };
}

struct write_error write_check_limits(const struct write *write)
{
    struct point_slice points = table_find_points(write->table, write->range);
    struct write_error error = { 0 };

    for (struct point *point = points.first; point != points.end && !error.kind; point++) {
        if (point->limited)
            error = check_limits_of(write, point);
    }
    return error;
}

struct phrase write_explain_limits(struct point *point, uint32_t index, const uint8_t *element)
{
    return phrase_format("%s would be %s, but takes values %s",
                         target_format(target_of_element(point, index)).text,
                         point_format(point, element).text, point_format_limits(point).text);
}

bool write_reaches(const struct write *write, const struct point *point, enum origin_kind origin)
{
    if (point->bit == NO_BIT)
        return true;
    return (write->bits & point_bits(point)) && !(point->read_only && origin == ORIGIN_MODBUS);
}

struct write write_of_element(const struct point *point, uint32_t index, const uint8_t *cells)
{
    return (struct write){
        .table = point_table(point),
        .range = point_span(point, (struct range){ index, 1 }),
        .cells = cells + index * point_element_size(point),
        .bits = point_bits(point),
    };
}

void write_store(const struct write *write)
{
    uint8_t *cells = table_find_cells(write->table, write->range);

    if (write->bits == UINT16_MAX)
        memcpy(cells, write->cells, write->range.count * write->table->cell_size);
    else
        be16_write(cells, (uint16_t)((be16_read(cells) & ~write->bits) |
                                     (be16_read(write->cells) & write->bits)));
}

void write_note_origin(const struct write *write, struct point *point, const struct origin *origin)
{
    bool is_reset = origin->kind == ORIGIN_RESET;

    point_state(point)->last_write = is_reset ? (struct origin){ .kind = ORIGIN_NONE } : *origin;
    point_state(point)->age_is_unknown = false;
    if (origin->kind == ORIGIN_MQTT || origin->kind == ORIGIN_GENERATOR)
        point_state(point)->from_source = FROM_SOURCE_ALL;
    else if (point_state(point)->from_source != FROM_SOURCE_NONE)
        point_state(point)->from_source =
            is_reset || (point->count == 1 && range_covers(write->range, point_range(point)))
                ? FROM_SOURCE_NONE
                : FROM_SOURCE_SOME;
}

static void note_write(struct map *map, struct point *point, const struct write *write,
                       const struct origin *origin)
{
    if (origin->kind == ORIGIN_FALLBACK)
        return;
    write_note_origin(write, point, origin);
    if (!point_state(point)->ages)
        return;

    struct range elements = point_elements_in(point, write->range);
    for (uint32_t i = elements.start; i < range_end(elements); i++) {
        if (origin->kind == ORIGIN_RESET)
            ages_forget(&map->ages, &point_state(point)->ages[i]);
        else
            ages_refresh(&map->ages, &point_state(point)->ages[i], origin->time);
    }
}

/* A named point is announced by its elements; one with no name, by the cells that were written. */
static struct change change_of(struct point *point, struct range range, bool raw)
{
    struct range cells = range_intersection(range, point_range(point));
    struct range elements = point_elements_in(point, range);

    if (raw)
        return (struct change){ { point, TARGET_CELL, cells.start - point->address }, cells.count };
    return (struct change){ target_of_element(point, elements.start), elements.count };
}

/* The cells that are about to change, widened to whole elements. */
struct before {
    const uint8_t *start;
    uint8_t cells[BEFORE_SIZE_MAX];
};

static void keep_before(struct before *before, struct point_slice points, struct range range)
{
    const struct point *last = points.end - 1;
    const uint8_t *end = point_element(last, range_end(point_elements_in(last, range)));

    before->start = point_element(points.first, point_elements_in(points.first, range).start);
    memcpy(before->cells, before->start, (size_t)(end - before->start));
}

static void announce(struct map *map, struct change change, const struct before *before,
                     const struct origin *origin)
{
    struct map_observer *observer;

    change.after = target_cells(change.first);
    change.before = before->cells + (change.after - before->start);
    change.origin = origin;
    LIST_FOREACH(observer, &map->observers, link)
        observer->on_change(observer, &change);
}

/*
 * Named flags are announced one by one. Their register is too, if that is the only way to tell of
 * the write: for a flag with no name, or for bits that are no flag's. Returns the next point.
 */
static struct point *apply_to_flags(struct map *map, struct point_slice flags,
                                    const struct write *write, const struct before *before,
                                    const struct origin *origin)
{
    const uint8_t *cell = flags.first->cells;
    unsigned untold = be16_read(cell) ^ be16_read(before->cells + (cell - before->start));
    bool reaches_named = false;
    bool reaches_unnamed = false;
    struct point *flag = flags.first;

    for (; flag != flags.end && flag->cells == cell; flag++) {
        if (!write_reaches(write, flag, origin->kind))
            continue;
        note_write(map, flag, write, origin);
        if (flag->name)
            announce(map, change_of(flag, write->range, false), before, origin);
        reaches_named |= flag->name != NULL;
        reaches_unnamed |= !flag->name;
        untold &= ~(unsigned)point_bits(flag);
    }
    if (untold || reaches_unnamed || !reaches_named)
        announce(map, change_of(flags.first, write->range, true), before, origin);
    return flag;
}

void write_apply(struct map *map, const struct write *write, const struct origin *origin)
{
    struct point_slice points = table_find_points(write->table, write->range);
    struct before before;

    keep_before(&before, points, write->range);
    write_store(write);

    while (points.first != points.end) {
        struct point *point = points.first;

        if (point->bit != NO_BIT) {
            points.first = apply_to_flags(map, points, write, &before, origin);
            continue;
        }
        note_write(map, point, write, origin);
        announce(map, change_of(point, write->range, !point->name), &before, origin);
        points.first++;
    }
}

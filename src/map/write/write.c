#include "map/write/write.h"

#include "util/bytes.h"

/* A request's cells, and the rest of the strings at either end of them. */
enum {
    BEFORE_SIZE_MAX = CELLS_SIZE_MAX + 2 * STRING_REGISTERS_MAX * REGISTER_SIZE
};

static const uint8_t *new_cell(const struct write *write, uint32_t address)
{
    return write->cells + (address - write->range.start) * write->table->cell_size;
}

static void store_in(uint8_t *cells, const struct write *write)
{
    if (write->bits == UINT16_MAX)
        memcpy(cells, write->cells, write->range.count * write->table->cell_size);
    else
        codec_merge_bits(cells, write->bits, be16_read(write->cells));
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

/* Whether the range has only a part of the element at either end. */
static struct write_error check_ends(struct point *point, struct range range)
{
    struct range elements = point_elements_in(point, range);
    struct range span = point_span(point, elements);

    if (range_covers(range, span))
        return (struct write_error){ 0 };
    return error_at(WRITE_ERROR_SPLIT_NUMBER, point,
                    span.start < range.start ? elements.start : range_end(elements) - 1);
}

struct write_error write_check_access(const struct table *table, struct range range,
                                      bool whole_numbers)
{
    struct point_slice points = { 0 };

    if (table->has_read_only || whole_numbers)
        points = table_find_points(table, range);
    for (struct point *point = points.first; point != points.end; point++) {
        if (point->read_only && !shares_register_with_writable(table, point))
            return error_at(WRITE_ERROR_READ_ONLY, point, point_elements_in(point, range).start);

        bool is_at_an_end = point == points.first || point == points.end - 1;
        struct write_error error;
        if (whole_numbers && is_at_an_end && type_is_number(point->type) &&
            (error = check_ends(point, range)).kind)
            return error;
    }
    return (struct write_error){ 0 };
}

/* An array's command has all of its elements. */
static const struct age *find_stale_rest(const struct point *point, struct range written)
{
    const struct age *before = ages_find_stale(point, (struct range){ 0, written.start });

    return before ? before
                  : ages_find_stale(point, (struct range){ range_end(written),
                                                           point->count - range_end(written) });
}

static struct write_error check_whole_of(const struct write *write, struct point *point,
                                         bool is_alone)
{
    struct range elements = point_elements_in(point, write->range);
    const struct age *stale = point->command_topic && !point->fallback && is_alone
                                  ? find_stale_rest(point, elements)
                                  : NULL;

    if (stale)
        return error_at(WRITE_ERROR_SPLIT_NUMBER, point,
                        (uint32_t)(stale - point_state(point)->ages));
    if (point_bits(point) & ~write->bits)
        return error_at(WRITE_ERROR_SPLIT_NUMBER, point, elements.start);
    return check_ends(point, write->range);
}

struct write_error write_check_whole(const struct write *write, enum origin_kind origin,
                                     bool is_alone)
{
    struct point_slice points = { 0 };
    struct write_error error = { 0 };

    if (write->table->may_need_whole_writes)
        points = write_find_points(write);
    for (struct point *point = points.first; point != points.end && !error.kind; point++) {
        if (point_needs_whole_writes(point) && write_reaches(write, point, origin))
            error = check_whole_of(write, point, is_alone);
    }
    return error;
}

static bool alters_bits_of(const struct write *write, const struct point *point)
{
    return (be16_read(new_cell(write, point->address)) ^ be16_read(point->cells)) &
           point_bits(point);
}

struct write_error write_check_flags(const struct write *write)
{
    struct point_slice points = { 0 };

    if (write->table->has_read_only)
        points = write_find_points(write);
    for (struct point *point = points.first; point != points.end; point++) {
        if (!point->read_only || point->bit == NO_BIT)
            continue;

        /* Only the remote device knows whether a polled flag would change. */
        if (point_is_polled(point) ? (write->bits & point_bits(point)) != 0
                                   : alters_bits_of(write, point))
            return error_at(WRITE_ERROR_READ_ONLY, point, 0);
    }
    return (struct write_error){ 0 };
}

struct write_error write_check_computed(const struct write *write)
{
    struct point_slice points = { 0 };

    if (write->table->has_read_only)
        points = write_find_points(write);
    for (struct point *point = points.first; point != points.end; point++) {
        if (point_is_computed(point) &&
            (point->bit == NO_BIT ||
             ((write->bits & point_bits(point)) && alters_bits_of(write, point))))
            return error_at(WRITE_ERROR_COMPUTED, point, 0);
    }
    return (struct write_error){ 0 };
}

struct phrase write_explain_computed(const struct point *point)
{
    return phrase_format("%s has a formula, so nothing else may write it",
                         point_format_name(point).text);
}

struct phrase write_explain_part(const struct point *point)
{
    return phrase_format("%s must be written whole, as it has %s", point_format_name(point).text,
                         point->command_topic                    ? "a command topic"
                         : point->valid_while && point->fallback ? "valid_while and a fallback"
                                                                 : "limits and is polled");
}

static struct write_error check_limits_of(const struct write *write, struct point *point)
{
    struct range elements = point_elements_in(point, write->range);
    size_t cell_size = write->table->cell_size;

    for (uint32_t index = elements.start; index < range_end(elements); index++) {
        struct range span = point_span(point, (struct range){ index, 1 });
        struct write_error error = error_at(WRITE_ERROR_OUTSIDE_LIMITS, point, index);
        struct write part = *write;

        part.range = range_intersection(span, write->range);
        part.cells = new_cell(write, part.range.start);
        memcpy(error.element, point_element(point, index), point_element_size(point));
        store_in(error.element + (part.range.start - span.start) * cell_size, &part);
        if (!point_accepts(point, error.element))
            return error;
    }
    return (struct write_error){ 0 };
}

/* The usual case, which needs no copy of the element. */
static bool sets_whole_within_limits(const struct write *write, const struct point *point)
{
    return point->count == 1 && write->bits == UINT16_MAX &&
           range_covers(write->range, point_range(point)) &&
           point_accepts(point, new_cell(write, point->address));
}

struct write_error write_check_limits(const struct write *write, enum origin_kind origin)
{
    struct point_slice points = { 0 };
    struct write_error error = { 0 };

    if (write->table->has_restricted)
        points = write_find_points(write);
    for (struct point *point = points.first; point != points.end && !error.kind; point++) {
        if (point_is_restricted(point) && !sets_whole_within_limits(write, point) &&
            write_reaches(write, point, origin))
            error = check_limits_of(write, point);
    }
    return error;
}

struct write_error write_check_commands(const struct map *map, const struct write *write,
                                        enum origin_kind origin)
{
    struct point_slice points = { 0 };

    if (write->table->has_command_topics && map->command_state != COMMANDS_READY)
        points = write_find_points(write);
    for (struct point *point = points.first; point != points.end; point++) {
        if (write_is_command(write, point, origin))
            return error_at(WRITE_ERROR_NOT_SENT, point, 0);
    }
    return (struct write_error){ 0 };
}

struct phrase write_explain_limits(struct point *point, uint32_t index, const uint8_t *element)
{
    return phrase_format("%s would be %s, but takes %s",
                         target_format(target_of_element(point, index)).text,
                         point_format(point, element).text, point_format_accepted(point).text);
}

struct phrase write_explain_polled(const struct write_error *error)
{
    if (error->kind == WRITE_ERROR_READ_ONLY)
        return phrase_format("%s is polled and read-only, so it can't be written",
                             point_format_name(error->point).text);
    return phrase_format("%s is polled, so a change to it must fit into one request to its device: "
                         "up to %d registers or %d coils with no gap, or flags of one register",
                         point_format_name(error->point).text, WRITE_REGISTERS_MAX, WRITE_BITS_MAX);
}

struct phrase write_explain_failure(const char *upstream, const struct transaction *transaction)
{
    return phrase_format("unit %u on %s: %s%s", transaction->unit, upstream,
                         failure_explain(transaction->failure).text,
                         failure_leaves_doubt(transaction->failure) ? WRITE_IN_DOUBT : "");
}

struct write write_of_element(struct point *point, uint32_t index, const uint8_t *cells)
{
    return (struct write){
        .table = point_table(point),
        .range = point_span(point, (struct range){ index, 1 }),
        .cells = cells + index * point_element_size(point),
        .bits = point_bits(point),
        .first = point,
    };
}

bool write_would_alter(const struct write *write, const uint8_t *cells)
{
    if (write->bits != UINT16_MAX)
        return (be16_read(cells) ^ be16_read(write->cells)) & write->bits;
    return memcmp(cells, write->cells, write->range.count * write->table->cell_size) != 0;
}

void write_store(const struct write *write)
{
    store_in(table_find_cells(write->table, write->range), write);
}

static enum from_source from_source_after(enum from_source before, const struct write *write,
                                          const struct point *point, enum origin_kind origin)
{
    if (origin == ORIGIN_MQTT || origin == ORIGIN_GENERATOR)
        return FROM_SOURCE_ALL;
    if (before == FROM_SOURCE_NONE || origin == ORIGIN_RESET)
        return FROM_SOURCE_NONE;
    return point->count == 1 && range_covers(write->range, point_range(point)) ? FROM_SOURCE_NONE
                                                                               : FROM_SOURCE_SOME;
}

static inline void note_origin(struct value_state *state, const struct write *write,
                               const struct point *point, const struct origin *origin)
{
    static const struct origin none = { .kind = ORIGIN_NONE };

    state->last_write = *(origin->kind == ORIGIN_RESET ? &none : origin);
    state->age_is_unknown = false;
    state->from_source = from_source_after(state->from_source, write, point, origin->kind);
}

void write_note_origin(const struct write *write, struct point *point, const struct origin *origin)
{
    note_origin(point_state(point), write, point, origin);
}

static void note_ages(struct map *map, const struct point *point, struct range range,
                      const struct origin *origin)
{
    struct range elements = point_elements_in(point, range);
    struct age *ages = point_state(point)->ages;

    for (uint32_t i = elements.start; i < range_end(elements); i++) {
        if (origin->kind == ORIGIN_RESET)
            ages_forget(&map->ages, &ages[i]);
        else
            ages_refresh(&map->ages, &ages[i], origin->time);
    }
}

/* A table's points have consecutive indexes, and so have their states. */
static void note_write(struct map *map, const struct write *write, struct point_slice points,
                       const struct origin *origin)
{
    struct value_state *state = point_state(points.first);

    for (const struct point *point = points.first; point != points.end; point++, state++) {
        if (!write_reaches(write, point, origin->kind))
            continue;
        note_origin(state, write, point, origin);
        if (state->ages)
            note_ages(map, point, write->range, origin);
    }
}

void write_apply(struct map *map, const struct write *write, const struct origin *origin)
{
    struct point_slice points = write_find_points(write);
    const struct point *last = points.end - 1;
    const uint8_t *start =
        point_element(points.first, point_elements_in(points.first, write->range).start);
    const uint8_t *end = point_element(last, range_end(point_elements_in(last, write->range)));
    uint8_t before[BEFORE_SIZE_MAX];
    struct applied_write applied = {
        .write = write,
        .origin = origin,
        .points = points,
        .start = start,
        .before = memcpy(before, start, (size_t)(end - start)),
    };
    struct map_observer *observer;

    store_in(points.first->cells +
                 (write->range.start - points.first->address) * write->table->cell_size,
             write);
    if (origin->kind != ORIGIN_FALLBACK && origin->kind != ORIGIN_VALID_AGAIN)
        note_write(map, write, points, origin);
    applied.counts = applied_write_count(&applied);
    LIST_FOREACH(observer, &map->observers, link) {
        if (observer->on_write)
            observer->on_write(observer, &applied);
    }
}

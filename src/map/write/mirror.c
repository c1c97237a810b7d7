#include "map/write/mirror.h"

#include "map/invalid.h"
#include "map/write/expiry.h"
#include "util/bytes.h"

/* An element of which only a part is written. The rest is as old as it was. */
struct partial {
    struct age *age;
    usec_t written;
};

struct mirroring {
    struct map *map;
    const struct write *whole;
    const struct origin *origin;
    struct write run; /* the part of it that is yet to be applied; it has no hole */
    struct partial partials[REGISTER_BITS]; /* one at each end, or the fields of one register */
    size_t n_partials;
};

static const uint8_t *cells_at(const struct write *write, uint32_t address)
{
    return write->cells + (address - write->range.start) * write->table->cell_size;
}

/* It forgets the time, or a reload would take the value before for a fresh one. */
static void expire(struct map *map, struct point *point, uint32_t index, enum stale_kind reason,
                   usec_t now)
{
    struct age *age = &point_state(point)->ages[index];
    bool was_fresh = age->fresh;

    ages_forget(&map->ages, age);
    ages_expire(&map->ages, age, reason);
    if (was_fresh)
        map_announce_stale(map, point, index, now);
}

/* As the element would stand, with what the write leaves of it. */
static bool would_hold_invalid(const struct write *write, const struct point *point, uint32_t index)
{
    struct range span = point_span(point, (struct range){ index, 1 });
    struct range part = range_intersection(span, write->range);
    uint8_t element[NUMBER_SIZE_MAX];

    memcpy(element, point_element(point, index), point_element_size(point));
    for (uint32_t address = part.start; address < range_end(part); address++)
        codec_merge_bits(element + (size_t)(address - span.start) * REGISTER_SIZE, write->bits,
                         be16_read(cells_at(write, address)));
    return point_holds_invalid(point, element);
}

/* Returns false if the element is to be left out of the write. */
static bool admit(struct mirroring *mirroring, struct point *point, uint32_t index)
{
    const struct write *write = mirroring->whole;
    struct range span = point_span(point, (struct range){ index, 1 });
    struct age *age = &point_state(point)->ages[index];
    bool is_whole = range_covers(write->range, span) && !(point_bits(point) & ~write->bits);

    if (!write_reaches(write, point, mirroring->origin->kind) || (!is_whole && age_is_stale(age)))
        return false;
    if (point->invalid && would_hold_invalid(write, point, index)) {
        expire(mirroring->map, point, index, STALE_INVALID, mirroring->origin->time);
        return false;
    }
    if (!is_whole)
        mirroring->partials[mirroring->n_partials++] = (struct partial){ age, age->written };
    return true;
}

static void flush(struct mirroring *mirroring)
{
    if (mirroring->run.range.count > 0)
        write_apply(mirroring->map, &mirroring->run, mirroring->origin);
    mirroring->run.range.count = 0;
}

static void extend(struct mirroring *mirroring, struct range range, uint16_t bits)
{
    struct write *run = &mirroring->run;

    if (range_end(run->range) != range.start || (run->bits & bits) != UINT16_MAX)
        flush(mirroring);
    if (run->range.count == 0)
        *run = (struct write){ .table = mirroring->whole->table,
                               .range = { .start = range.start },
                               .cells = cells_at(mirroring->whole, range.start),
                               .bits = bits };
    run->range.count += range.count;
}

void mirror_write(struct map *map, const struct write *write, const struct origin *origin)
{
    struct mirroring mirroring = { .map = map, .whole = write, .origin = origin };
    struct point_slice points = table_find_points(write->table, write->range);
    uint16_t bits = write->bits;

    for (struct point *point = points.first; point != points.end; point++) {
        struct range elements = point_elements_in(point, write->range);
        bool shares_register = point + 1 != points.end && point[1].address == point->address;

        for (uint32_t i = elements.start; i < range_end(elements); i++) {
            struct range span = point_span(point, (struct range){ i, 1 });

            if (!admit(&mirroring, point, i))
                bits &= (uint16_t)~point_bits(point);
            if (shares_register)
                break;
            if (bits != 0)
                extend(&mirroring, range_intersection(span, write->range), bits);
            bits = write->bits;
        }
    }
    flush(&mirroring);
    for (size_t i = 0; i < mirroring.n_partials; i++)
        mirroring.partials[i].age->written = mirroring.partials[i].written;
}

void mirror_expire(struct map *map, const struct table *table, struct range range,
                   enum stale_kind reason, usec_t now)
{
    struct point_slice points = table_find_points(table, range);

    for (struct point *point = points.first; point != points.end; point++) {
        struct range elements = point_elements_in(point, range);

        for (uint32_t i = elements.start; i < range_end(elements); i++)
            expire(map, point, i, reason, now);
    }
}

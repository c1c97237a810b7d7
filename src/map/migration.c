#include "map/migration.h"

#include <errno.h>
#include <sys/param.h>

#include "map/convert.h"
#include "map/integral.h"
#include "map/invalid.h"
#include "map/write/write.h"
#include "util/bytes.h"

/* The bits of a shared register that belong to no point, in either the old map or the new. */
struct spare_bits {
    uint8_t *next;
    const uint8_t *old;
    unsigned mask;
};

/* The old points come device by device, so the last look-up is nearly always the right one. */
struct device_cache {
    const struct map *map;
    const struct device *old;
    const struct device *next;
};

static const struct device *find_device(struct device_cache *cache, const struct point *old)
{
    if (cache->old != old->device)
        cache->next = map_device_named(cache->map, old->device->name);
    cache->old = old->device;
    return cache->next;
}

static struct point *find_by_name(struct device_cache *cache, const struct point *old)
{
    const struct device *device = find_device(cache, old);
    struct point *found[2];

    return device && old->name && names_find(&cache->map->names, old->name, device, found) > 0
               ? found[0]
               : NULL;
}

/* The table of the new map that takes the place of the old point's, or NULL. */
static const struct table *find_table(struct device_cache *cache, const struct point *old)
{
    const struct device *device = find_device(cache, old);

    if (!device || point_is_variable(old))
        return NULL;
    return old->alone ? device->tables[old->table].alone : &device->tables[old->table];
}

static struct point *find_by_place(struct device_cache *cache, const struct point *old)
{
    const struct table *table = find_table(cache, old);

    return table ? table_find_point(table, old->address, old->bit) : NULL;
}

static void pair_up(struct migration *migration, struct point *next, const struct point *old)
{
    if (old->count > next->count)
        notes_add(&migration->removed, "%s[%u] and later elements", point_format_name(old).text,
                  next->count);
    buffer_append(&migration->pairs, &(struct pair){ .next = next, .old = old },
                  sizeof(struct pair));
    migration->pair_numbers[next->index] =
        (uint32_t)(migration->pairs.length / sizeof(struct pair));
}

static bool share_register(const struct point *a, const struct point *b)
{
    return a->device == b->device && a->table == b->table && a->address == b->address &&
           a->alone == b->alone;
}

/* Matches the register of the flag or field `old[0]`. Returns how many of `old` share that
 * register. */
static size_t match_spare_bits(struct migration *migration, struct device_cache *cache,
                               const struct point *const *old, size_t n_old)
{
    const struct table *table = find_table(cache, old[0]);
    struct spare_bits spare = { .mask = UINT16_MAX };
    struct point_slice points = { 0 };
    size_t count = 0;

    for (; count < n_old && share_register(old[count], old[0]); count++) {
        spare.mask &= ~(unsigned)point_bits(old[count]);
        spare.old = old[count]->cells ? old[count]->cells : spare.old;
    }
    if (table)
        points = table_find_points(table, (struct range){ old[0]->address, 1 });
    for (const struct point *next = points.first; next != points.end; next++) {
        spare.mask &= ~(unsigned)point_bits(next);
        spare.next = next->cells;
    }
    if (spare.old && spare.next && spare.mask)
        buffer_append(&migration->spare_bits, &spare, sizeof(spare));
    return count;
}

int migration_match(struct migration *migration, struct map *map, const struct point *const *old,
                    size_t n_old)
{
    CLEANUP(buffer_clear) struct buffer unmatched = { 0 };
    struct device_cache cache = { .map = map };
    struct map_cursor cursor = { 0 };

    migration->pair_numbers = calloc(map_count_points(map) + 1, sizeof(*migration->pair_numbers));
    if (!migration->pair_numbers)
        return -ENOMEM;

    for (size_t i = 0; i < n_old; i++) {
        struct point *next = find_by_name(&cache, old[i]);
        if (next)
            pair_up(migration, next, old[i]);
        else
            buffer_append(&unmatched, &i, sizeof(i));
    }

    for (size_t i = 0; i < unmatched.length / sizeof(size_t); i++) {
        const struct point *point = old[((const size_t *)(void *)unmatched.data)[i]];
        struct point *next = find_by_place(&cache, point);
        if (next && migration->pair_numbers[next->index] == 0) {
            pair_up(migration, next, point);
        } else {
            notes_add(&migration->removed, "%s", point_format_name(point).text);
            buffer_append(&migration->unpaired, &point, sizeof(void *));
        }
    }

    for (const struct point *next; (next = map_next_point(map, &cursor));) {
        if (migration->pair_numbers[next->index] == 0)
            notes_add(&migration->added, "%s", point_format_name(next).text);
    }
    for (size_t i = 0; i < n_old;)
        i += old[i]->bit == NO_BIT ? 1 : match_spare_bits(migration, &cache, old + i, n_old - i);
    return migration->pairs.failed || migration->unpaired.failed || migration->spare_bits.failed ||
                   unmatched.failed
               ? -ENOMEM
               : 0;
}

/* Returns 0 if the time is unknown, or if the element holds its fallback. */
static usec_t written_at(const struct point *old, uint32_t index)
{
    enum origin_kind last = point_state(old)->last_write.kind;

    if (point_state(old)->ages && old->max_age > 0)
        return old->fallback && !point_state(old)->ages[index].fresh
                   ? 0
                   : point_state(old)->ages[index].written;

    /* The last write may have been to another element, or a replay. */
    if (old->count > 1 || point_state(old)->age_is_unknown || last == ORIGIN_MQTT ||
        last == ORIGIN_RESTORED || last == ORIGIN_FALLBACK)
        return 0;
    return point_state(old)->last_write.time;
}

/* Rather than its fallback, or the config's value. The point must have been written. */
static bool holds_written_value(const struct point *old, uint32_t index)
{
    const struct age *ages = point_state(old)->ages;

    if (!ages)
        return point_state(old)->last_write.kind != ORIGIN_FALLBACK;
    return ages[index].fresh || (old->max_age > 0 && ages[index].written > 0 && !old->fallback);
}

static void migrate_ages(struct map *map, struct pair pair, usec_t now)
{
    struct point *next = pair.next;

    for (uint32_t i = 0; i < MIN(next->count, pair.old->count); i++) {
        usec_t written = written_at(pair.old, i);

        point_state(next)->ages[i].written = written;
        if (next->max_age > 0 ? written > 0 && written + next->max_age > now
                              : holds_written_value(pair.old, i)) {
            ages_refresh(&map->ages, &point_state(next)->ages[i], written > 0 ? written : now);
            continue;
        }

        ages_expire(&map->ages, &point_state(next)->ages[i],
                    point_state(pair.old)->ages ? point_state(pair.old)->ages[i].expired_as
                                                : STALE_NOT);
        if (next->fallback) {
            struct write fallback = write_of_element(next, i, next->fallback);
            write_store(&fallback);
        }
    }
}

static bool holds_only_its_fallback(const struct point *point)
{
    for (uint32_t i = 0; point->fallback && point_state(point)->ages && i < point->count; i++) {
        if (point_state(point)->ages[i].fresh)
            return false;
    }
    return point->fallback != NULL;
}

static bool has_same_encoding(const struct point *a, const struct point *b)
{
    return a->type == b->type && a->order == b->order && a->width == b->width && a->bit == b->bit &&
           a->field_bits == b->field_bits && a->scaling.scale == b->scaling.scale &&
           a->scaling.offset == b->scaling.offset;
}

/* A polled value is what some cells of one remote device were taken to mean. */
static bool mirrors_the_same(const struct point *a, const struct point *b)
{
    return point_is_polled(a) && point_is_polled(b) &&
           a->device->remote->unit == b->device->remote->unit &&
           strcmp(a->device->remote->address.text, b->device->remote->address.text) == 0 &&
           a->table == b->table && a->address == b->address && a->alone == b->alone &&
           has_same_encoding(a, b);
}

static bool has_become_invalid(struct pair pair)
{
    const uint8_t *cells = point_written_cells(pair.old);

    for (uint32_t i = 0; pair.next->invalid && i < MIN(pair.next->count, pair.old->count); i++) {
        if (holds_written_value(pair.old, i) &&
            point_holds_invalid(pair.next, cells + i * point_element_size(pair.old)))
            return true;
    }
    return false;
}

/* What one topic or generator gave says nothing of another. */
static bool keeps_source(struct pair pair, struct phrase *reason)
{
    const struct source *old = pair.old->source;

    if (point_state(pair.old)->last_write.kind == ORIGIN_FORMULA) {
        *reason = phrase_format("its value came from a formula, which it no longer has");
        return false;
    }
    if ((point_is_polled(pair.old) || point_is_polled(pair.next)) &&
        !mirrors_the_same(pair.old, pair.next)) {
        *reason = phrase_format(
            point_is_polled(pair.next)
                ? "its old value was not polled from that address, or not in that encoding"
                : "its value came from a poll, which it no longer has");
        return false;
    }
    if (has_become_invalid(pair)) {
        *reason = phrase_format("its value is what it now has for invalid");
        return false;
    }
    if (pair.next->is_fed_variable && !old) {
        *reason = phrase_format("its value was set by hand, and it now has a topic");
        return false;
    }
    if (point_state(pair.old)->from_source == FROM_SOURCE_NONE || !old ||
        source_is_same(old, pair.next->source))
        return true;
    *reason = phrase_format("its value came from %s, which it no longer has",
                            source_format(old, pair.next->source).text);
    return false;
}

/* While its valid_while does not hold, a point's cells may hold its fallback instead. */
static bool convert_written_value(struct pair pair, struct phrase *reason)
{
    struct point old = *pair.old;

    old.cells = point_written_cells(pair.old);
    return convert_value(pair.next, &old, reason);
}

/* Limits and states bind only writes: a poll takes whatever the remote device has. */
static void copy_polled_value(struct pair pair)
{
    struct point *next = pair.next;
    const uint8_t *cells = point_written_cells(pair.old);

    if (next->bit != NO_BIT)
        codec_merge_bits(next->cells, point_bits(next), be16_read(cells));
    else
        memcpy(next->cells, cells, MIN(next->count, pair.old->count) * point_element_size(next));
}

/* An integral goes on in any type that has room for it, as the rest becomes its remainder. */
static bool migrate_value(struct pair pair, struct phrase *reason)
{
    if (point_is_polled(pair.next)) {
        copy_polled_value(pair);
        return true;
    }

    double remainder =
        pair.old->device->formula_states ? point_formula_state(pair.old)->remainder : 0;
    bool is_converted = convert_written_value(pair, reason);

    if (!pair.next->integrates)
        return is_converted;
    if (is_converted)
        point_formula_state(pair.next)->remainder =
            integral_add(pair.next, remainder, pair.next->cells);
    return is_converted ||
           (type_is_number(pair.old->type) &&
            integral_set(pair.next,
                         point_decode_number(pair.old, point_written_cells(pair.old)).real +
                             remainder));
}

/* It is computed anew, and keeps its last result only to show that while it is stale. */
static void migrate_result(struct pair pair)
{
    struct phrase unused;

    if (point_state(pair.old)->last_write.kind == ORIGIN_FORMULA &&
        convert_value(pair.next, pair.old, &unused))
        point_state(pair.next)->last_write = point_state(pair.old)->last_write;
}

/* Returns false if the point is reset. */
static bool migrate_pair(struct migration *migration, struct map *map, struct pair pair, usec_t now)
{
    bool restored = point_state(pair.next)->last_write.kind == ORIGIN_RESTORED;
    struct phrase reason;

    if (point_is_computed(pair.next))
        migrate_result(pair);
    if (point_is_computed(pair.next) || !point_is_written(pair.old))
        return true;
    if (!keeps_source(pair, &reason) || !migrate_value(pair, &reason)) {
        notes_add(&migration->reset, "%s: %s", point_format_name(pair.next).text, reason.text);
        return false;
    }

    if (point_state(pair.next)->ages)
        migrate_ages(map, pair, now);
    point_state(pair.next)->last_write = point_state(pair.old)->last_write;
    if (!pair.next->fallback && holds_only_its_fallback(pair.old))
        point_state(pair.next)->last_write.kind = ORIGIN_FALLBACK;
    point_state(pair.next)->age_is_unknown = pair.old->count > 1 || written_at(pair.old, 0) == 0;
    /* Of a value that only the disk has given, an older hand-over knows less than the disk. */
    if (!restored || point_state(pair.old)->last_write.kind != ORIGIN_RESTORED)
        point_state(pair.next)->from_source =
            pair.next->source ? point_state(pair.old)->from_source : FROM_SOURCE_NONE;
    return true;
}

void migration_apply(struct migration *migration, struct map *map, usec_t now)
{
    struct pair *pairs = (void *)migration->pairs.data;
    const struct spare_bits *spares = (const void *)migration->spare_bits.data;

    for (size_t i = 0; i < migration->spare_bits.length / sizeof(*spares); i++)
        be16_write(spares[i].next, (uint16_t)(be16_read(spares[i].next) |
                                              (be16_read(spares[i].old) & spares[i].mask)));
    for (size_t i = 0; i < migration->pairs.length / sizeof(*pairs); i++)
        pairs[i].is_reset = !migrate_pair(migration, map, pairs[i], now);
}

const struct point *migration_find_old(const struct migration *migration, const struct point *next)
{
    const struct pair *pairs = (const void *)migration->pairs.data;
    uint32_t number = migration->pair_numbers ? migration->pair_numbers[next->index] : 0;

    if (number == 0 || pairs[number - 1].is_reset)
        return NULL;
    return point_is_written(pairs[number - 1].old) ? pairs[number - 1].old : NULL;
}

void migration_clear(struct migration *migration)
{
    freep(&migration->pair_numbers);
    buffer_clear(&migration->pairs);
    buffer_clear(&migration->unpaired);
    buffer_clear(&migration->spare_bits);
    notes_clear(&migration->added);
    notes_clear(&migration->removed);
    notes_clear(&migration->reset);
    notes_clear(&migration->restored);
}

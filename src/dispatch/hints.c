#include "dispatch/hints.h"

#include "map/map.h"
#include "map/write/write.h"

struct attempt {
    const struct device *device;
    enum table_kind table;
    struct range range;
    bool writing;
};

/* Such a request may be answered, but with zeros from a gap, or halves of two different numbers. */
static bool misses_the_values(const struct table *table, struct range range)
{
    const struct point *point = table_find_points(table, range).first;

    return !point || (type_is_number(point->type) && range.start > point->address &&
                      (range.start - point->address) % point->width != 0);
}

static bool would_work(struct attempt attempt)
{
    const struct table *table = device_table(attempt.device, attempt.table);

    if (range_end(attempt.range) > ADDRESS_SPACE || attempt.range.start >= ADDRESS_SPACE ||
        misses_the_values(table, attempt.range))
        return false;
    if (!attempt.writing)
        return device_can_read(attempt.device, attempt.table, attempt.range);
    return table_find_cells(table, attempt.range) &&
           write_check_access(table, attempt.range, attempt.device->whole_writes).kind ==
               WRITE_ERROR_NONE;
}

static struct attempt moved_to(struct attempt attempt, uint32_t start)
{
    attempt.range.start = start;
    return attempt;
}

static struct phrase describe(struct attempt attempt)
{
    return phrase_format("%s %s", table_short_names[attempt.table],
                         address_format_range(ADDRESSING_WIRE, attempt.table, attempt.range).text);
}

static void hint_one_over(struct buffer *text, struct attempt attempt)
{
    struct attempt lower = moved_to(attempt, attempt.range.start - 1);
    struct attempt higher = moved_to(attempt, attempt.range.start + 1);

    /* Each would lead to another point, and at most one of them is right. */
    if (would_work(lower) && would_work(higher))
        return;
    if (would_work(lower))
        buffer_format(
            text,
            "; hint: it would work one address lower, at %s, so the client may be counting from 1",
            describe(lower).text);
    if (would_work(higher))
        buffer_format(
            text,
            "; hint: it would work one address higher, at %s, so the client may be subtracting 1",
            describe(higher).text);
}

static const struct {
    enum table_kind table;
    int read_function;
} others[TABLE_KIND_COUNT] = {
    [TABLE_COILS] = { TABLE_DISCRETE_INPUTS, 2 },
    [TABLE_DISCRETE_INPUTS] = { TABLE_COILS, 1 },
    [TABLE_INPUT_REGISTERS] = { TABLE_HOLDING_REGISTERS, 3 },
    [TABLE_HOLDING_REGISTERS] = { TABLE_INPUT_REGISTERS, 4 },
};

static struct attempt in_other_table(struct attempt attempt)
{
    return (struct attempt){ .device = attempt.device,
                             .table = others[attempt.table].table,
                             .range = attempt.range,
                             .writing = false };
}

static void hint_other_table(struct buffer *text, struct attempt attempt)
{
    struct attempt other = in_other_table(attempt);

    if (device_table(attempt.device, other.table) == device_table(attempt.device, attempt.table) ||
        !would_work(other))
        return;
    if (attempt.writing)
        buffer_format(text, "; hint: %s exists, but no client can write that table",
                      describe(other).text);
    else
        buffer_format(text, "; hint: it would work as %s, with function %d", describe(other).text,
                      others[attempt.table].read_function);
}

/*
 * A client that is given a reference for an address sends it as it is, or less one if it counts
 * from 1. Where both would work nothing tells them apart, so both are told. A six-digit reference
 * doesn't fit the address field, and arrives as its lowest 16 bits.
 */
static bool hint_reference(struct buffer *text, struct attempt attempt, uint32_t first_reference)
{
    uint32_t sent = attempt.range.start;
    bool is_cut = first_reference >= ADDRESS_SPACE;
    bool found = false;

    for (uint32_t less = 0; less <= 1; less++) {
        uint32_t address = sent + less - first_reference % ADDRESS_SPACE;

        if (address >= SHORT_REFERENCE_MAX || !would_work(moved_to(attempt, address)))
            continue;
        if (found)
            buffer_append_text(text, ", or");
        else
            buffer_format(text, "; hint: %u %s", sent, is_cut ? "may be" : "looks like");
        if (is_cut || less)
            buffer_format(text, " the Modicon reference %u%s%s", first_reference + address,
                          less ? " less one" : "", is_cut ? " cut to 16 bits" : "");
        else
            buffer_append_text(text, " a Modicon reference sent raw");
        buffer_format(text, ", for %s", describe(moved_to(attempt, address)).text);
        found = true;
    }
    return found;
}

static void hint_modicon(struct buffer *text, struct attempt attempt)
{
    uint32_t first = address_first_reference(attempt.table);

    /* A coil's reference is the same as counting from 1. */
    if (attempt.table != TABLE_COILS && !hint_reference(text, attempt, first))
        hint_reference(text, attempt, (first - 1) * 10 + 1);
}

/* Of several like devices, any one that we named could be the wrong machine. */
static void hint_other_unit(struct buffer *text, struct attempt attempt,
                            const struct unit_table *table)
{
    const struct device *asked = attempt.device;
    const struct device *found = NULL;
    unsigned unit = 0;

    /* From 1 upwards, and 0 last, as that is seldom a device's own id. */
    for (unsigned i = 1; i <= UNIT_ID_COUNT; i++) {
        attempt.device = table->devices[i % UNIT_ID_COUNT];
        if (!attempt.device || attempt.device == asked || attempt.device == found ||
            !would_work(attempt))
            continue;
        if (found)
            return;
        found = attempt.device;
        unit = i % UNIT_ID_COUNT;
    }
    if (found)
        buffer_format(text, "; hint: it would work with unit id %u (%s)", unit, found->name);
}

/* The client may have the right unit id, and the wrong address or port. */
static void hint_unit_elsewhere(struct buffer *text, uint8_t unit, const struct routing *routing)
{
    const struct unit_table *first = NULL;
    size_t count = 0;

    for (const struct unit_table *table = routing->tables; table < routing->tables + routing->count;
         table++) {
        if (table->name && table->is_used && device_claims_unit(table->devices[unit], unit) &&
            count++ == 0)
            first = table;
    }
    if (first)
        buffer_format(text, "; hint: %s has that id on the listener %s", first->devices[unit]->name,
                      first->name);
    if (count > 1)
        buffer_format(text, ", and it is in use on %zu more", count - 1);
}

/* As with unit ids, it names a device only if no other would do. */
static void hint_other_listener(struct buffer *text, struct attempt attempt, uint8_t unit,
                                const struct routing *routing)
{
    const struct device *asked = attempt.device;
    const struct unit_table *found = NULL;

    for (const struct unit_table *table = routing->tables; table < routing->tables + routing->count;
         table++) {
        attempt.device = table->devices[unit];
        if (!table->name || !table->is_used || !attempt.device || attempt.device == asked ||
            (found && attempt.device == found->devices[unit]) || !would_work(attempt))
            continue;
        if (found)
            return;
        found = table;
    }
    if (found)
        buffer_format(text, "; hint: it would work on the listener %s (%s)", found->name,
                      found->devices[unit]->name);
}

void hints_append(struct buffer *text, const struct refusal *refusal, const struct map *map)
{
    enum refusal_kind kind = refusal->kind;

    if (kind == REFUSAL_UNKNOWN_UNIT)
        hint_unit_elsewhere(text, refusal->unit, &map->routing);
    if (refusal->range.count == 0 || (kind != REFUSAL_UNKNOWN_UNIT &&
                                      refusal_exception(refusal, map) != EXCEPTION_ILLEGAL_ADDRESS))
        return;

    struct attempt attempt = { .device = map_device_at(map, refusal->listen_index, refusal->unit),
                               .table = function_find(refusal->function)->table,
                               .range = refusal->range,
                               .writing = refusal->writing };

    /* If its own address would work, only its value is wrong. */
    if (attempt.table == TABLE_FILE_RECORDS || (attempt.device && would_work(attempt)))
        return;
    if (attempt.device)
        hint_one_over(text, attempt);
    if (kind == REFUSAL_NO_ADDRESS) {
        hint_modicon(text, attempt);
        if (!attempt.writing)
            hint_modicon(text, in_other_table(attempt));
        hint_other_table(text, attempt);
    }
    hint_other_unit(text, attempt, routing_table(&map->routing, refusal->listen_index));
    if (attempt.device)
        hint_other_listener(text, attempt, refusal->unit, &map->routing);
}

#include "dispatch/usage.h"

#include <sys/param.h>

static struct range hull(struct range a, struct range b)
{
    uint32_t start = MIN(a.start, b.start);

    return (struct range){ start, MAX(range_end(a), range_end(b)) - start };
}

/* The addresses between two ranges, or UINT32_MAX if they are of different kinds. */
static uint32_t distance(const struct used_range *a, const struct used_range *b)
{
    uint32_t span = hull(a->range, b->range).count;

    if (a->table != b->table || a->is_written != b->is_written)
        return UINT32_MAX;
    return span - MIN(span, a->range.count + b->range.count);
}

static void join(struct usage *usage, struct used_range *kept, struct used_range *joined)
{
    kept->range = hull(kept->range, joined->range);
    if (kept->unit != joined->unit)
        kept->unit = SEVERAL_UNITS;
    *joined = usage->ranges[--usage->count];
}

static void join_nearest(struct usage *usage)
{
    struct used_range *end = usage->ranges + usage->count;
    struct used_range *kept = usage->ranges;
    struct used_range *joined = kept + 1;

    for (struct used_range *a = usage->ranges; a < end; a++) {
        for (struct used_range *b = a + 1; b < end; b++) {
            if (distance(a, b) < distance(kept, joined)) {
                kept = a;
                joined = b;
            }
        }
    }
    join(usage, kept, joined);

    /* It now stands for any unit, so others that it touches would only repeat it. */
    for (size_t i = usage->count;
         kept->unit == SEVERAL_UNITS && --i > (size_t)(kept - usage->ranges);) {
        if (distance(kept, &usage->ranges[i]) == 0)
            join(usage, kept, &usage->ranges[i]);
    }
}

static void add_range(struct usage *usage, struct used_range used)
{
    for (struct used_range *known = usage->ranges; known < usage->ranges + usage->count; known++) {
        if ((known->unit == used.unit || known->unit == SEVERAL_UNITS) &&
            distance(known, &used) == 0) {
            known->range = hull(known->range, used.range);
            return;
        }
    }
    usage->ranges[usage->count++] = used;
    if (usage->count > USAGE_RANGES_MAX)
        join_nearest(usage);
}

/* A client polls the same ranges again and again, so there is seldom anything to add. */
static inline void note_range(struct usage *usage, struct range range, uint8_t unit, uint8_t table,
                              bool is_written)
{
    if (range.count == 0)
        return;

    for (uint32_t i = 0; i < usage->count; i++) {
        const struct used_range *known = &usage->ranges[i];

        if (range_covers(known->range, range) && known->unit == unit && known->table == table &&
            known->is_written == is_written)
            return;
    }
    add_range(usage, (struct used_range){
                         .range = range, .unit = unit, .table = table, .is_written = is_written });
}

void usage_note(struct usage *usage, uint8_t unit, const struct request *request)
{
    uint8_t table = (uint8_t)request->function->table;
    struct record_group group;

    bitset_add(&usage->units, unit);
    note_range(usage, request->read, unit, table, false);
    note_range(usage, request->write, unit, table, true);
    for (size_t offset = 0;
         table == TABLE_FILE_RECORDS && request_next_group(request, &offset, &group);)
        note_range(usage, group.range, unit, table, request->writes);
}

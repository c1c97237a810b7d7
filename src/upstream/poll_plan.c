#include "upstream/poll_plan.h"

#include <sys/param.h>

#include "util/buffer.h"
#include "util/bytes.h"

#define SET_APART_TIME_MAX (60 * USEC_PER_SECOND)
#define IN_PARTS_TIME (600 * USEC_PER_SECOND)

enum {
    SET_APART_ROUNDS_MAX = 10,
    IN_PARTS_ROUNDS_MIN = 10,
};

/* The flags and fields of a register are one item, with the shortest of their periods. */
static void add_point(struct buffer *items, const struct point *point, uint32_t stretch,
                      bool shares_register)
{
    if (shares_register && !items->failed) {
        struct poll_item *last = (struct poll_item *)(void *)(items->data + items->length) - 1;

        last->period = MIN(last->period, point->poll_period);
        return;
    }
    for (uint32_t i = 0; i < point->count; i++) {
        struct poll_item item = { .point = point,
                                  .range = point_span(point, (struct range){ i, 1 }),
                                  .period = point->poll_period,
                                  .stretch = stretch };

        buffer_append(items, &item, sizeof(item));
    }
}

static void add_table(struct buffer *items, const struct table *table, uint32_t max_gap,
                      uint32_t *stretch)
{
    const struct point *before = NULL;

    for (size_t i = 0; i < table_count_points(table); i++) {
        const struct point *point = table_point_at(table, i);

        if (!before || point->alone || point->address > range_end(point_range(before)) + max_gap)
            ++*stretch;
        add_point(items, point, *stretch,
                  before && before->address == point->address && before->alone == point->alone);
        before = point;
    }
}

static int compare_items(const void *left, const void *right)
{
    const struct poll_item *a = left;
    const struct poll_item *b = right;

    if (a->period != b->period)
        return COMPARE(a->period, b->period);
    return a->stretch != b->stretch ? COMPARE(a->stretch, b->stretch)
                                    : COMPARE(a->range.start, b->range.start);
}

struct poll_item *poll_items_of(const struct device *device, size_t *count)
{
    CLEANUP(buffer_clear) struct buffer items = { 0 };
    uint32_t stretch = 0;

    buffer_reserve(&items, sizeof(struct poll_item));
    for (int kind = 0; kind <= TABLE_HOLDING_REGISTERS; kind++)
        add_table(&items, &device->tables[kind], device->remote->max_gap, &stretch);
    if (items.failed)
        return NULL;
    *count = items.length / sizeof(struct poll_item);
    qsort(items.data, *count, sizeof(struct poll_item), compare_items);
    return (struct poll_item *)(void *)TAKE(items.data);
}

size_t poll_items_count_same_period(const struct poll_item *items, size_t count)
{
    size_t n_same = 1;

    while (n_same < count && items[n_same].period == items->period)
        n_same++;
    return n_same;
}

static size_t cell_size_of(const struct poll_item *item)
{
    return cell_size(item->point->table);
}

bool poll_plan_init(struct poll_plan *plan, struct poll_item *items, size_t count,
                    uint32_t max_read)
{
    size_t size = 0;

    for (size_t i = 0; i < count; i++) {
        items[i].offset = (uint32_t)size;
        size += items[i].range.count * cell_size_of(&items[i]);
    }
    *plan = (struct poll_plan){ .items = items,
                                .n_items = (uint32_t)count,
                                .max_read = max_read,
                                .cells = calloc(size + 1, 1) };
    return plan->cells != NULL;
}

void poll_plan_clear(struct poll_plan *plan)
{
    freep(&plan->cells);
}

/* In cells. */
static uint32_t longest_read(const struct poll_plan *plan, const struct poll_item *item)
{
    return table_holds_bits(item->point->table) ? plan->max_read * REGISTER_BITS : plan->max_read;
}

static struct range cells_of(const struct poll_plan *plan, struct range read)
{
    uint32_t start = plan->items[read.start].range.start;

    return (struct range){ start, range_end(plan->items[range_end(read) - 1].range) - start };
}

/* Taking as much as fits each time gives the fewest reads. */
static struct range read_from(const struct poll_plan *plan, uint32_t index)
{
    const struct poll_item *first = &plan->items[index];
    const struct poll_item *next = first + 1;

    while (first->n_refusals == 0 && next < plan->items + plan->n_items &&
           next->stretch == first->stretch && next->n_refusals == 0 && !next->starts_read &&
           range_end(next->range) - first->range.start <= longest_read(plan, first))
        next++;
    return (struct range){ index, (uint32_t)(next - first) };
}

size_t poll_plan_count_reads(const struct poll_plan *plan)
{
    size_t count = 0;

    for (uint32_t index = 0; index < plan->n_items; index = range_end(read_from(plan, index))) {
        const struct poll_item *first = &plan->items[index];

        if (first->n_refusals == 0)
            count += howmany(first->range.count, longest_read(plan, first));
    }
    return count;
}

static void go_to(struct poll_plan *plan, uint32_t index)
{
    for (; index < plan->n_items && plan->items[index].rounds_to_skip > 0; index++)
        plan->items[index].rounds_to_skip--;
    plan->read = index < plan->n_items ? read_from(plan, index) : (struct range){ 0 };
    plan->n_fetched = 0;
    plan->is_outdated = false;
}

void poll_plan_start_round(struct poll_plan *plan)
{
    for (uint32_t i = 0; i < plan->n_items; i++)
        plan->items[i].result = POLL_SKIPPED;
    go_to(plan, 0);
}

struct range poll_plan_request(const struct poll_plan *plan)
{
    struct range all = cells_of(plan, plan->read);

    return (struct range){ all.start + plan->n_fetched,
                           MIN(all.count - plan->n_fetched,
                               longest_read(plan, &plan->items[plan->read.start])) };
}

static void end_read(struct poll_plan *plan, enum poll_result result, usec_t now)
{
    for (uint32_t i = plan->read.start; i < range_end(plan->read); i++) {
        plan->items[i].result = result;
        plan->items[i].read_at = now;
    }
    go_to(plan, range_end(plan->read));
}

static void copy_cells(struct poll_plan *plan, const struct poll_item *item, struct range range,
                       const uint8_t *cells, uint16_t bits)
{
    struct range part = range_intersection(item->range, range);
    size_t size = cell_size_of(item);

    if (part.count == 0)
        return;

    uint8_t *to = plan->cells + item->offset + (part.start - item->range.start) * size;
    const uint8_t *from = cells + (part.start - range.start) * size;
    if (bits == UINT16_MAX)
        memcpy(to, from, part.count * size);
    else
        codec_merge_bits(to, bits, be16_read(from));
}

void poll_plan_take_data(struct poll_plan *plan, const uint8_t *data, usec_t now)
{
    struct poll_item *first = &plan->items[plan->read.start];
    struct range request = poll_plan_request(plan);
    uint8_t cells[CELLS_SIZE_MAX];

    cells_unpack(cells, data, first->point->table, request.count);
    for (uint32_t i = 0; i < plan->read.count; i++)
        copy_cells(plan, first + i, request, cells, UINT16_MAX);
    plan->n_fetched += request.count;
    if (plan->n_fetched == cells_of(plan, plan->read).count)
        end_read(plan, plan->is_outdated ? POLL_SKIPPED : POLL_READ, now);
}

void poll_plan_take_failure(struct poll_plan *plan)
{
    end_read(plan, POLL_FAILED, 0);
}

/* A refusal may pass, as at a device's start, so the wait before the next try starts short. */
static void set_apart(struct poll_plan *plan, struct poll_item *item)
{
    usec_t most = MIN(SET_APART_ROUNDS_MAX, MAX(1, SET_APART_TIME_MAX / item->period));

    plan->n_set_apart += item->n_refusals == 0;
    item->rounds_to_skip = (uint8_t)(MIN(most, 1U << item->n_refusals) - 1);
    item->n_refusals = (uint8_t)MIN(item->n_refusals + 1, SET_APART_ROUNDS_MAX);
}

const struct poll_item *poll_plan_take_refusal(struct poll_plan *plan)
{
    struct poll_item *first = &plan->items[plan->read.start];

    if (plan->read.count > 1) {
        first[plan->read.count / 2].starts_read = true;
        first[plan->read.count / 2].halved = plan->read;
        go_to(plan, plan->read.start);
        return NULL;
    }
    set_apart(plan, first);
    end_read(plan, POLL_REFUSED, 0);
    return first->n_refusals == 1 ? first : NULL;
}

static bool are_all_read(const struct poll_plan *plan, struct range items)
{
    for (uint32_t i = items.start; i < range_end(items); i++) {
        if (plan->items[i].result != POLL_READ)
            return false;
    }
    return true;
}

void poll_plan_forget_halving(struct poll_plan *plan)
{
    for (struct poll_item *item = plan->items; item < plan->items + plan->n_items; item++) {
        item->starts_read &= item->halved.count == 0;
        item->halved = (struct range){ 0 };
    }
}

static void join_parts(struct poll_plan *plan)
{
    for (uint32_t i = 0; i < plan->n_items; i++)
        plan->items[i].starts_read = false;
    plan->rounds_in_parts = 0;
}

struct range poll_plan_end_round(struct poll_plan *plan, enum table_kind *table)
{
    struct range too_long = { 0 };
    bool has_recovered = false;

    for (struct poll_item *item = plan->items; item < plan->items + plan->n_items; item++) {
        if (item->halved.count > 0)
            item->starts_read = are_all_read(plan, item->halved);
        if (item->halved.count > 0 && item->starts_read && too_long.count == 0) {
            too_long = cells_of(plan, item->halved);
            *table = item->point->table;
        }
        item->halved = (struct range){ 0 };
        if (item->result == POLL_READ && item->n_refusals > 0) {
            item->n_refusals = 0;
            plan->n_set_apart--;
            has_recovered = true;
        }
    }

    /* A device that has changed its mind may have done so about these reads too. */
    if (has_recovered || (plan->rounds_in_parts > 0 && --plan->rounds_in_parts == 0))
        join_parts(plan);
    else if (too_long.count > 0)
        plan->rounds_in_parts =
            (uint32_t)MAX(IN_PARTS_ROUNDS_MIN, IN_PARTS_TIME / plan->items->period);
    plan->read = (struct range){ 0 };
    return too_long;
}

void poll_plan_note_write(struct poll_plan *plan, const struct table *table, struct range range,
                          const uint8_t *cells, uint16_t bits)
{
    for (uint32_t i = 0; plan->read.count > 0 && i <= plan->read.start; i++) {
        if (point_table(plan->items[i].point) == table)
            copy_cells(plan, &plan->items[i], range, cells, bits);
    }
}

bool poll_plan_forget(struct poll_plan *plan, const struct table *table, struct range range)
{
    bool has_any = false;

    for (uint32_t i = 0; i < plan->n_items; i++) {
        struct poll_item *item = &plan->items[i];

        if (point_table(item->point) != table || range_intersection(item->range, range).count == 0)
            continue;
        has_any = true;
        item->result = item->result == POLL_READ ? POLL_SKIPPED : item->result;
        plan->is_outdated |= i == plan->read.start && plan->n_fetched > 0;
    }
    return has_any;
}

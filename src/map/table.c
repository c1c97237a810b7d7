#include "map/table.h"

#include <errno.h>
#include <sys/param.h>

#include "map/address.h"

enum {
    BLOCKS_SHOWN = 6
};

static uint8_t *block_cell(const struct table *table, const struct block *block, uint32_t address)
{
    return block->cells + (address - block->range.start) * table->cell_size;
}

static bool starts_block(const struct table *table, size_t index)
{
    return index == 0 ||
           table->points[index].address > range_end(point_range(&table->points[index - 1]));
}

/* Flags and fields after the first in a register add no cell. */
static size_t cells_added(const struct table *table, size_t index)
{
    const struct point *point = &table->points[index];

    return index > 0 && point[-1].address == point->address ? 0 : point_range(point).count;
}

static void note_point(struct table *table, const struct point *point)
{
    table->has_read_only |= point->read_only;
    table->has_restricted |= point_is_restricted(point);
    table->has_retained |= point->retain;
    table->has_command_topics |= point->command_topic != NULL;

    /* A point has no fallback yet, as that is laid out like its cells. */
    table->may_need_whole_writes |= point->valid_while || point_needs_whole_writes(point);
}

int table_lay_out(struct table *table)
{
    size_t n_blocks = 1;
    size_t n_cells = cells_added(table, 0);

    for (size_t i = 1; i < table->n_points; i++) {
        n_blocks += starts_block(table, i);
        n_cells += cells_added(table, i);
    }

    table->cell_size = cell_size(table->points[0].table);
    table->blocks = calloc(n_blocks, sizeof(*table->blocks));
    table->cells = calloc(n_cells, table->cell_size);
    if (!table->blocks || !table->cells)
        return -ENOMEM;

    uint8_t *unused = table->cells;
    for (size_t i = 0; i < table->n_points; i++) {
        struct point *point = &table->points[i];
        if (starts_block(table, i))
            table->blocks[table->n_blocks++] = (struct block){ { point->address, 0 }, unused };

        struct block *block = &table->blocks[table->n_blocks - 1];
        block->range.count += (uint32_t)cells_added(table, i);
        point->cells = block_cell(table, block, point->address);
        unused += cells_added(table, i) * table->cell_size;
        note_point(table, point);
    }
    return 0;
}

static void free_contents(struct table *table)
{
    for (size_t i = 0; i < table->n_points; i++)
        point_clear(&table->points[i]);
    free(table->points);
    free(table->blocks);
    free(table->cells);
}

void table_clear(struct table *table)
{
    if (table->alone)
        free_contents(table->alone);
    free(table->alone);
    free_contents(table);
    *table = (struct table){ 0 };
}

size_t table_count_points(const struct table *table)
{
    return table->n_points + (table->alone ? table->alone->n_points : 0);
}

struct point *table_point_at(const struct table *table, size_t index)
{
    return index < table->n_points ? &table->points[index]
                                   : &table->alone->points[index - table->n_points];
}

static struct range block_at(const struct table *table, size_t index)
{
    return table->blocks[index].range;
}

static struct range point_at(const struct table *table, size_t index)
{
    return point_range(&table->points[index]);
}

/* Binary search among `count` sorted ranges for the first that ends after `address`. */
static inline size_t first_reaching(const struct table *table, size_t count, uint32_t address,
                                    struct range (*range_at)(const struct table *, size_t))
{
    size_t low = 0;
    size_t high = count;

    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (range_end(range_at(table, middle)) <= address)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

uint8_t *table_find_cells(const struct table *table, struct range range)
{
    size_t index = first_reaching(table, table->n_blocks, range.start, block_at);

    if (index == table->n_blocks || !range_covers(block_at(table, index), range))
        return NULL;
    return block_cell(table, &table->blocks[index], range.start);
}

bool table_spans(const struct table *table, struct range range)
{
    return table->n_blocks > 0 && range.start >= block_at(table, 0).start &&
           range_end(range) <= range_end(block_at(table, table->n_blocks - 1));
}

void table_read(const struct table *table, struct range range, uint8_t *cells)
{
    size_t index = first_reaching(table, table->n_blocks, range.start, block_at);

    if (index < table->n_blocks && range_covers(block_at(table, index), range)) {
        memcpy(cells, block_cell(table, &table->blocks[index], range.start),
               range.count * table->cell_size);
        return;
    }

    memset(cells, 0, range.count * table->cell_size);
    for (; index < table->n_blocks && block_at(table, index).start < range_end(range); index++) {
        struct range part = range_intersection(block_at(table, index), range);
        memcpy(cells + (part.start - range.start) * table->cell_size,
               block_cell(table, &table->blocks[index], part.start), part.count * table->cell_size);
    }
}

/* Binary search among the points from `low` to `high` for the first that starts at or after
 * `address`. */
static size_t first_starting(const struct table *table, size_t low, size_t high, uint32_t address)
{
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (table->points[middle].address < address)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

struct point_slice table_find_points(const struct table *table, struct range range)
{
    size_t first = first_reaching(table, table->n_points, range.start, point_at);
    size_t most =
        (size_t)MIN(table->n_points - first, (uint64_t)MAX(range.count, 1) * REGISTER_BITS);
    size_t end = first_starting(table, first, first + most, range_end(range));

    if (first == end)
        return (struct point_slice){ 0 };
    return (struct point_slice){ &table->points[first], &table->points[end] };
}

struct point *table_find_point(const struct table *table, uint32_t address, int bit)
{
    struct point_slice points = table_find_points(table, (struct range){ address, 1 });

    for (struct point *point = points.first; point != points.end; point++) {
        if (point->address == address && point->bit == bit)
            return point;
    }
    return NULL;
}

static struct phrase format_blocks(const struct table *table, uint32_t near)
{
    size_t middle = first_reaching(table, table->n_blocks, near, block_at);
    size_t end = MIN(table->n_blocks, MAX(middle + BLOCKS_SHOWN / 2, BLOCKS_SHOWN));
    size_t first = end - MIN(end, BLOCKS_SHOWN);
    struct phrase phrase = phrase_format("%s", table->n_blocks == 0 ? "none"
                                               : first > 0          ? "..., "
                                                                    : "");

    for (size_t i = first; i < end; i++)
        phrase_append(
            &phrase, "%s%s", i > first ? ", " : "",
            address_format_range(ADDRESSING_WIRE, table->points[0].table, block_at(table, i)).text);
    if (end < table->n_blocks)
        phrase_append(&phrase, ", ...");
    return phrase;
}

struct phrase table_format_blocks(const struct table *table, uint32_t near)
{
    if (table->alone && table->n_blocks == 0)
        return phrase_format("only address %s, if read alone",
                             format_blocks(table->alone, near).text);
    if (table->alone)
        return phrase_format("%s, and %s if read alone", format_blocks(table, near).text,
                             format_blocks(table->alone, near).text);

    /* A number on its own would read as a count. */
    bool is_one = table->n_blocks == 1 && block_at(table, 0).count == 1;
    return phrase_format("%s%s", is_one ? "only address " : "", format_blocks(table, near).text);
}

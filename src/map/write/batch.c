#include "map/write/batch.h"

#include <sys/param.h>

enum {
    CHAIN_LENGTH = 4 /* on average, at most */
};

/*
 * A copy of one element, or of a register of flags, in which edits pile up. Elements that are set
 * whole, one after its neighbour, share a slot and so make one write.
 */
struct slot {
    const uint8_t *original;
    size_t offset; /* of the copy, in the batch's cells */
    struct range range;
    struct write write; /* from the first cell that has been edited to the last */
};

/* Links count from 1, and 0 ends a chain. */
struct element {
    const uint8_t *original;
    uint32_t slot;
    uint32_t next;
};

void batch_clear(struct batch *batch)
{
    buffer_clear(&batch->slots);
    buffer_clear(&batch->cells);
    buffer_clear(&batch->edited);
    buffer_clear(&batch->elements);
    free(batch->chains);
    *batch = (struct batch){ 0 };
}

static size_t count_slots(const struct batch *batch)
{
    return batch->slots.length / sizeof(struct slot);
}

static struct slot *slot_at(const struct batch *batch, size_t index)
{
    return (struct slot *)(void *)batch->slots.data + index;
}

static uint32_t count_elements(const struct batch *batch)
{
    return (uint32_t)(batch->elements.length / sizeof(struct element));
}

static struct element *element_at(const struct batch *batch, uint32_t link)
{
    return (struct element *)(void *)batch->elements.data + link - 1;
}

static uint32_t *chain_of(const struct batch *batch, const uint8_t *original)
{
    const uint64_t golden_ratio = 0x9E3779B97F4A7C15;

    return &batch->chains[((uintptr_t)original * golden_ratio >> 32) & (batch->n_chains - 1)];
}

static void link_element(struct batch *batch, uint32_t link)
{
    struct element *element = element_at(batch, link);
    uint32_t *chain = chain_of(batch, element->original);

    element->next = *chain;
    *chain = link;
}

static bool grow_chains(struct batch *batch)
{
    size_t n_chains = MAX(1, 2 * batch->n_chains);
    uint32_t *chains = calloc(n_chains, sizeof(*chains));

    if (!chains)
        return false;
    free(batch->chains);
    batch->chains = chains;
    batch->n_chains = n_chains;
    for (uint32_t link = 1; link <= count_elements(batch); link++)
        link_element(batch, link);
    return true;
}

/* The slot that a target would have to itself. */
static struct slot slot_of(struct target target)
{
    const struct point *point = target.point;
    struct range range = target_range(target);
    struct range element = point_elements_in(point, range);

    return (struct slot){
        .original = point_element(point, element.start),
        .range = point_span(point, element),
        .write = { .table = point_table(point),
                   .range = range,
                   .bits = point_bits(target_type(target)),
                   .first = target.point },
    };
}

static size_t size_of(const struct slot *slot)
{
    return slot->range.count * slot->write.table->cell_size;
}

static bool is_set_whole(const struct slot *slot)
{
    return slot->write.range.count == slot->range.count && slot->write.bits == UINT16_MAX;
}

static bool can_join(const struct slot *slot, const struct slot *next)
{
    return slot->write.table == next->write.table && range_end(slot->range) == next->range.start &&
           size_of(slot) + size_of(next) <= CELLS_SIZE_MAX && is_set_whole(slot) &&
           is_set_whole(next);
}

/* Copies an element to the end of the last slot, or into a slot of its own. */
static struct slot *add_element(struct batch *batch, struct slot *own)
{
    size_t n_slots = count_slots(batch);
    size_t size = size_of(own);

    if (!buffer_reserve(&batch->slots, sizeof(*own)) || !buffer_reserve(&batch->cells, size) ||
        !buffer_reserve(&batch->edited, size) ||
        !buffer_reserve(&batch->elements, sizeof(struct element)))
        return NULL;

    own->offset = batch->cells.length;
    buffer_append(&batch->cells, own->original, size);
    memset(batch->edited.data + own->offset, false, size);
    buffer_commit(&batch->edited, size);

    if (n_slots > 0 && can_join(slot_at(batch, n_slots - 1), own))
        slot_at(batch, n_slots - 1)->range.count += own->range.count;
    else
        buffer_append(&batch->slots, own, sizeof(*own));

    struct element element = { .original = own->original,
                               .slot = (uint32_t)count_slots(batch) - 1 };
    buffer_append(&batch->elements, &element, sizeof(element));
    link_element(batch, count_elements(batch));
    return slot_at(batch, element.slot);
}

static struct slot *find_or_add_slot(struct batch *batch, struct slot *own)
{
    if (count_elements(batch) == batch->n_chains * CHAIN_LENGTH && !grow_chains(batch))
        return NULL;

    for (uint32_t link = *chain_of(batch, own->original); link > 0;) {
        const struct element *element = element_at(batch, link);

        if (element->original == own->original)
            return slot_at(batch, element->slot);
        link = element->next;
    }
    return add_element(batch, own);
}

static size_t offset_of(const struct slot *slot, uint32_t address)
{
    return slot->offset + (address - slot->range.start) * slot->write.table->cell_size;
}

uint8_t *batch_stage(struct batch *batch, struct target target)
{
    struct slot own = slot_of(target);
    struct slot *slot = find_or_add_slot(batch, &own);

    if (!slot)
        return NULL;

    struct write *write = &slot->write;
    struct range range = own.write.range;
    uint32_t start = MIN(write->range.start, range.start);
    write->range = (struct range){ start, MAX(range_end(write->range), range_end(range)) - start };
    write->bits |= own.write.bits;

    size_t offset = offset_of(slot, range.start);
    memset(batch->edited.data + offset, true, range.count * write->table->cell_size);
    return (uint8_t *)batch->cells.data + offset;
}

/* Two raw cells of one element are written together with those between them, as these are now. */
static void complete_write(struct batch *batch, struct slot *slot)
{
    size_t start = offset_of(slot, slot->write.range.start);
    size_t end = offset_of(slot, range_end(slot->write.range));
    uint8_t *cells = (uint8_t *)batch->cells.data;

    for (size_t i = start; i < end; i++) {
        if (!batch->edited.data[i])
            cells[i] = slot->original[i - slot->offset];
    }
    slot->write.cells = cells + start;
}

static struct range range_of_all(const struct batch *batch)
{
    uint32_t start = UINT32_MAX;
    uint32_t end = 0;

    for (size_t i = 0; i < count_slots(batch); i++) {
        start = MIN(start, slot_at(batch, i)->write.range.start);
        end = MAX(end, range_end(slot_at(batch, i)->write.range));
    }
    return (struct range){ start, end - start };
}

/* No cell may be filled in from the map, as the remote device may have another value by now. */
static bool is_one_request(const struct batch *batch, const struct point *polled)
{
    struct range range = range_of_all(batch);
    size_t n_cells = 0;

    for (size_t i = 0; i < count_slots(batch); i++) {
        const struct slot *slot = slot_at(batch, i);
        const struct write *write = &slot->write;

        if (write->table != point_table(polled) || (write->bits != UINT16_MAX && range.count > 1) ||
            memchr(batch->edited.data + offset_of(slot, write->range.start), false,
                   write->range.count * write->table->cell_size))
            return false;
        n_cells += write->range.count;
    }
    return n_cells == range.count &&
           n_cells <= (table_holds_bits(polled->table) ? WRITE_BITS_MAX : WRITE_REGISTERS_MAX);
}

static struct write_error check_polled(const struct batch *batch, struct point *polled)
{
    if (!is_one_request(batch, polled))
        return (struct write_error){ .kind = WRITE_ERROR_NOT_ONE_REQUEST, .point = polled };

    for (size_t i = 0; i < count_slots(batch); i++) {
        const struct write *write = &slot_at(batch, i)->write;
        struct point_slice points = write_find_points(write);

        for (struct point *point = points.first; point != points.end; point++) {
            if (!point_is_writable(point) && (write->bits & point_bits(point)))
                return (struct write_error){ .kind = WRITE_ERROR_READ_ONLY, .point = point };
        }
    }
    return (struct write_error){ .kind = WRITE_ERROR_NEEDS_REMOTE, .point = polled };
}

void batch_make_transaction(const struct batch *batch, struct transaction *transaction)
{
    const struct write *first = &slot_at(batch, 0)->write;
    struct range range = range_of_all(batch);
    size_t size = first->table->cell_size;
    uint8_t cells[CELLS_SIZE_MAX];

    for (size_t i = 0; i < count_slots(batch); i++) {
        const struct write *write = &slot_at(batch, i)->write;

        memcpy(cells + (write->range.start - range.start) * size, write->cells,
               write->range.count * size);
    }
    *transaction = (struct transaction){ .unit = (uint8_t)first->first->device->remote->unit,
                                         .needs_exact_reply = true };
    pdu_encode_write(&transaction->request, first->first->table, range, cells, first->bits);
}

struct write_error batch_commit(struct batch *batch, struct map *map,
                                struct commit_queue *commit_queue, const struct origin *origin)
{
    struct point *polled = NULL;
    bool is_deferred = false;

    for (size_t i = 0; i < count_slots(batch); i++) {
        struct slot *slot = slot_at(batch, i);

        complete_write(batch, slot);
        slot->write.has_more = i + 1 < count_slots(batch);

        struct write_error error = write_check_computed(&slot->write);
        if (!error.kind)
            error = write_check_whole(&slot->write, origin->kind, count_slots(batch) == 1);
        if (!error.kind)
            error = write_check_limits(&slot->write, origin->kind);
        if (!error.kind)
            error = write_check_commands(map, &slot->write, origin->kind);
        if (error.kind)
            return error;
        is_deferred |= !commit_queue && commit_queue_is_needed(&slot->write, origin->kind);
        polled = point_is_polled(slot->write.first) ? slot->write.first : polled;
    }
    if (polled)
        return check_polled(batch, polled);
    if (is_deferred)
        return (struct write_error){ .kind = WRITE_ERROR_NEEDS_DISK };

    for (size_t i = 0; i < count_slots(batch); i++) {
        if (commit_queue)
            commit_queue_write(commit_queue, &slot_at(batch, i)->write, origin);
        else
            write_apply(map, &slot_at(batch, i)->write, origin);
    }
    if (!commit_queue)
        map_recompute(map, origin->time);
    return (struct write_error){ 0 };
}

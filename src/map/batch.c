#include "map/batch.h"

#include <search.h>
#include <sys/param.h>

/* A copy of one element, or of a register of flags, in which edits pile up. */
struct slot {
    const uint8_t *original;
    STAILQ_ENTRY(slot) link;
    uint32_t address;
    struct write write; /* the part of the copy that has been edited */
    uint8_t cells[];
};

static int compare_slots(const void *a, const void *b)
{
    return COMPARE((uintptr_t)((const struct slot *)a)->original,
                   (uintptr_t)((const struct slot *)b)->original);
}

void batch_clear(struct batch *batch)
{
    tdestroy(TAKE(batch->tree), free);
    STAILQ_INIT(&batch->slots);
}

static struct slot *find_or_add_slot(struct batch *batch, const struct point *point,
                                     struct range range)
{
    struct range element = point_elements_in(point, range);
    CLEANUP(freep) struct slot *slot = malloc(sizeof(*slot) + point_element_size(point));

    if (!slot)
        return NULL;
    *slot = (struct slot){
        .original = point_element(point, element.start),
        .address = point_span(point, element).start,
        .write = { .table = point_table(point), .range = range },
    };

    struct slot **known = tsearch(slot, &batch->tree, compare_slots);
    if (!known || *known != slot)
        return known ? *known : NULL;
    memcpy(slot->cells, slot->original, point_element_size(point));
    STAILQ_INSERT_TAIL(&batch->slots, slot, link);
    return TAKE(slot);
}

uint8_t *batch_stage(struct batch *batch, struct target target)
{
    struct range range = target_range(target);
    struct slot *slot = find_or_add_slot(batch, target.point, range);

    if (!slot)
        return NULL;

    struct write *write = &slot->write;
    uint32_t start = MIN(write->range.start, range.start);
    write->range = (struct range){ start, MAX(range_end(write->range), range_end(range)) - start };
    write->cells = slot->cells + (start - slot->address) * write->table->cell_size;
    write->bits |= point_bits(target_type(target));
    return slot->cells + (range.start - slot->address) * write->table->cell_size;
}

struct refusal batch_commit(struct batch *batch, struct map *map, struct ledger *ledger,
                            const struct origin *origin)
{
    const struct slot *slot;

    STAILQ_FOREACH(slot, &batch->slots, link) {
        struct refusal refusal = write_check_limits(&slot->write);
        if (refusal.kind)
            return refusal;
    }
    STAILQ_FOREACH(slot, &batch->slots, link) {
        if (!ledger && write_is_retained(&slot->write, origin->kind))
            return (struct refusal){ .kind = REFUSAL_DEFERRED };
    }
    STAILQ_FOREACH(slot, &batch->slots, link) {
        if (ledger)
            ledger_write(ledger, &slot->write, origin);
        else
            write_apply(map, &slot->write, origin);
    }
    return (struct refusal){ 0 };
}

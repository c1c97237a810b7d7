#include "map/write/commit_queue.h"

#include <sys/param.h>

#include "map/write/expiry.h"
#include "util/bytes.h"

enum {
    GROUP_WRITES_MAX = 1024, /* a pending write that passes one of these is the group's last */
    GROUP_SIZE_MAX = 128 * 1024,
};

struct entry {
    struct write write;
    struct write checked; /* `write`, widened to the whole of a restricted number at either end */
    struct origin origin;
    uint8_t cells[]; /* those of `checked`: the new ones, then those that they replaced */
};

/* What a dry run has changed of a fed point, besides its cells. */
struct saved_state {
    struct point *point;
    struct value_state state;
};

size_t commit_queue_count_writes(const struct commit_queue *queue)
{
    return queue->writes.length / sizeof(void *);
}

static struct entry *entry_at(const struct commit_queue *queue, size_t index)
{
    return ((struct entry **)(void *)queue->writes.data)[index];
}

static size_t size_of(const struct write *write)
{
    return write->range.count * write->table->cell_size;
}

static void drop_writes(struct commit_queue *queue)
{
    for (size_t i = 0; i < commit_queue_count_writes(queue); i++)
        free(entry_at(queue, i));
    buffer_clear(&queue->writes);
    buffer_clear(&queue->saved_states);
    queue->out_of_memory = false;
}

void commit_queue_init(struct commit_queue *queue, void (*on_submit)(struct commit_queue *queue))
{
    *queue = (struct commit_queue){ .on_submit = on_submit };
    TAILQ_INIT(&queue->waiting);
    TAILQ_INIT(&queue->committing);
}

void commit_queue_clear(struct commit_queue *queue)
{
    drop_writes(queue);
}

static void enqueue(struct pending_writes *list, struct pending_write *pending)
{
    pending->list = list;
    TAILQ_INSERT_TAIL(list, pending, link);
}

void commit_queue_submit(struct commit_queue *queue, struct pending_write *pending)
{
    enqueue(&queue->waiting, pending);
    queue->on_submit(queue);
}

void pending_write_cancel(struct pending_write *pending)
{
    if (pending->list)
        TAILQ_REMOVE(pending->list, pending, link);
    pending->list = NULL;
}

static bool append_pointer(struct buffer *buffer, void *pointer)
{
    buffer->failed = false;
    buffer_append(buffer, &pointer, sizeof(pointer));
    return !buffer->failed;
}

/* A mask write can set some bits of a field and keep the others. */
static bool splits_restricted_field(const struct write *write, const struct point *point)
{
    uint16_t written = write->bits & point_bits(point);

    return point->field_bits > 0 && point_is_restricted(point) && written != 0 &&
           written != point_bits(point);
}

/*
 * Other writes to an element must wait if this one builds on what the element holds: its limits are
 * checked on all of its registers, and a batch of raw cells takes along those between them.
 */
static void lock_points(const struct entry *entry, bool lock)
{
    struct point_slice points = write_find_points(&entry->write);

    for (struct point *point = points.first; point != points.end; point++) {
        bool builds_on_it = (point_is_restricted(point) && point->width > 1) ||
                            splits_restricted_field(&entry->write, point) ||
                            (entry->origin.kind == ORIGIN_LOCAL && point->width > 2);
        struct value_state *state = point_state(point);

        point_table(point)->n_locked -= state->is_locked;
        state->is_locked = lock && (state->is_locked || builds_on_it);
        point_table(point)->n_locked += state->is_locked;
    }
}

bool commit_queue_is_needed(const struct write *write, enum origin_kind origin)
{
    bool may_be_partial = origin == ORIGIN_MODBUS || origin == ORIGIN_LOCAL;
    struct point_slice points = { 0 };

    if (write->table->has_retained || write->table->n_locked > 0)
        points = write_find_points(write);
    for (const struct point *point = points.first; point != points.end; point++) {
        if ((point->retain || (may_be_partial && point_state(point)->is_locked)) &&
            write_reaches(write, point, origin))
            return true;
    }
    return false;
}

static struct range span_checked(const struct point *point, struct range range)
{
    return point_is_restricted(point) ? point_span(point, point_elements_in(point, range)) : range;
}

static uint16_t bits_checked(const struct write *write, struct point_slice points)
{
    uint16_t bits = write->bits;

    for (const struct point *point = points.first; bits != UINT16_MAX && point != points.end;
         point++) {
        if (splits_restricted_field(write, point))
            bits |= point_bits(point);
    }
    return bits;
}

/* The entry's cells are yet to be filled. */
static struct entry *entry_new(const struct write *write, struct point_slice points)
{
    uint32_t start = MIN(write->range.start, span_checked(points.first, write->range).start);
    uint32_t end =
        MAX(range_end(write->range), range_end(span_checked(points.end - 1, write->range)));
    size_t cell_size = write->table->cell_size;
    struct entry *entry = malloc(sizeof(*entry) + 2 * cell_size * (end - start));

    if (entry) {
        entry->write = entry->checked = *write;
        entry->write.first = entry->checked.first = points.first;
        entry->write.cells = entry->cells + (write->range.start - start) * cell_size;
        entry->checked.cells = entry->cells;
        entry->checked.range = (struct range){ start, end - start };
        entry->checked.bits = bits_checked(write, points);
    }
    return entry;
}

/* Both the disk and a replay later in the group depend on where a fed point's value came from. */
static void dry_run_origin(struct commit_queue *queue, struct point *point,
                           const struct entry *entry)
{
    struct saved_state saved = { .point = point, .state = *point_state(point) };

    buffer_append(&queue->saved_states, &saved, sizeof(saved));
    queue->out_of_memory |= queue->saved_states.failed;
    if (!queue->saved_states.failed)
        write_note_origin(&entry->write, point, &entry->origin);
}

void commit_queue_write(struct commit_queue *queue, const struct write *write,
                        const struct origin *origin)
{
    struct point_slice points = write_find_points(write);
    struct entry *entry = entry_new(write, points);

    if (!entry || !append_pointer(&queue->writes, entry)) {
        free(entry);
        queue->out_of_memory = true;
        return;
    }

    const uint8_t *cells = table_find_cells(write->table, entry->checked.range);
    size_t size = size_of(&entry->checked);
    entry->origin = *origin;
    memcpy(entry->cells + size, cells, size);
    write_store(write);
    memcpy(entry->cells, cells, size);

    lock_points(entry, true);

    for (struct point *point = points.first; point != points.end; point++) {
        if (point_is_fed(point) && write_reaches(write, point, origin->kind))
            dry_run_origin(queue, point, entry);
    }
}

void commit_queue_visit_retained(const struct commit_queue *queue, retained_visitor *visit,
                                 void *context)
{
    for (size_t i = 0; i < commit_queue_count_writes(queue); i++) {
        const struct entry *entry = entry_at(queue, i);
        struct point_slice points = write_find_points(&entry->write);

        for (struct point *point = points.first; point != points.end; point++) {
            if (point->retain && write_reaches(&entry->write, point, entry->origin.kind))
                visit(context, point, entry->origin.kind);
        }
    }
}

void commit_queue_dry_run(struct commit_queue *queue, usec_t now)
{
    struct pending_write *pending;
    size_t size = 0;

    queue->began = now;
    while (commit_queue_count_writes(queue) < GROUP_WRITES_MAX && size < GROUP_SIZE_MAX &&
           (pending = TAILQ_FIRST(&queue->waiting))) {
        pending_write_cancel(pending);
        enqueue(&queue->committing, pending);
        size += pending->size;
        if (pending->dry_run)
            pending->dry_run(pending, queue);
        pending->writes_end = commit_queue_count_writes(queue);
    }
}

void commit_queue_undo(struct commit_queue *queue)
{
    const struct saved_state *saved = (const void *)queue->saved_states.data;

    for (size_t i = queue->saved_states.length / sizeof(*saved); i-- > 0;) {
        struct value_state *state = point_state(saved[i].point);

        state->last_write = saved[i].state.last_write;
        state->from_source = saved[i].state.from_source;
        state->age_is_unknown = saved[i].state.age_is_unknown;
    }
    for (size_t i = commit_queue_count_writes(queue); i-- > 0;) {
        const struct entry *entry = entry_at(queue, i);
        size_t size = size_of(&entry->checked);
        memcpy(table_find_cells(entry->checked.table, entry->checked.range), entry->cells + size,
               size);
    }
}

/* Bits of points that the write doesn't reach may have changed while it waited, and must stay so.
 */
static void keep_other_bits(struct entry *entry)
{
    const struct write *write = &entry->checked;
    struct point_slice points = write_find_points(write);

    for (const struct point *point = points.first; point != points.end; point++) {
        if (!write_reaches(write, point, entry->origin.kind))
            codec_merge_bits(entry->cells +
                                 (size_t)(point->address - write->range.start) * REGISTER_SIZE,
                             point_bits(point), be16_read(point->cells));
    }
}

static void apply(struct entry *entry, struct map *map)
{
    keep_other_bits(entry);

    /*
     * A fallback, generator or message doesn't wait, and with part of a number it may make one
     * outside the limits.
     */
    bool is_partial = entry->checked.range.count > entry->write.range.count ||
                      entry->checked.bits != entry->write.bits;
    bool is_outside = is_partial && write_check_limits(&entry->write, entry->origin.kind).kind;

    write_apply(map, is_outside ? &entry->checked : &entry->write, &entry->origin);
}

static void unlock_points(const struct commit_queue *queue)
{
    for (size_t i = 0; i < commit_queue_count_writes(queue); i++)
        lock_points(entry_at(queue, i), false);
}

void commit_queue_finish(struct commit_queue *queue, struct map *map, bool stored, usec_t now)
{
    size_t n_applied = 0;
    struct pending_write *pending;

    map_expire(map, now);
    if (!stored)
        unlock_points(queue); /* so that what only waited for these writes can do without them */
    do {
        pending = TAILQ_FIRST(&queue->committing);
        for (size_t end = pending ? pending->writes_end : commit_queue_count_writes(queue);
             stored && n_applied < end;)
            apply(entry_at(queue, n_applied++), map);
        map_expire(map, now); /* their ages count from their arrival */
        if (pending) {
            pending_write_cancel(pending);
            pending->finish(pending, stored);
        }
    } while (pending);

    unlock_points(queue);
    drop_writes(queue);
}

bool commit_queue_has_lost_broker(const struct commit_queue *queue, const struct map *map)
{
    if (map->n_commanded == 0 || map->command_state != COMMANDS_NO_BROKER)
        return false;

    for (size_t i = 0; i < commit_queue_count_writes(queue); i++) {
        const struct entry *entry = entry_at(queue, i);

        if (write_check_commands(map, &entry->write, entry->origin.kind).kind)
            return true;
    }
    return false;
}

void commit_queue_retry(struct commit_queue *queue)
{
    for (struct pending_write *pending;
         (pending = TAILQ_LAST(&queue->committing, pending_writes));) {
        pending_write_cancel(pending);
        pending->list = &queue->waiting;
        TAILQ_INSERT_HEAD(&queue->waiting, pending, link);
        if (pending->roll_back)
            pending->roll_back(pending);
    }
    unlock_points(queue);
    drop_writes(queue);
}

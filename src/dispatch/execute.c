#include "dispatch/execute.h"

#include "map/staleness.h"
#include "protocol/reply.h"
#include "util/bytes.h"

static struct refusal about(struct refusal refusal, struct range range, bool writing)
{
    refusal.range = range;
    refusal.writing = writing;
    return refusal;
}

static struct refusal refuse(enum refusal_kind kind)
{
    return (struct refusal){ .kind = kind };
}

static struct refusal refuse_write(const struct write_error *error)
{
    static const enum refusal_kind kinds[] = {
        [WRITE_ERROR_READ_ONLY] = REFUSAL_READ_ONLY,
        [WRITE_ERROR_SPLIT_NUMBER] = REFUSAL_SPLIT_NUMBER,
        [WRITE_ERROR_OUTSIDE_LIMITS] = REFUSAL_OUTSIDE_LIMITS,
    };
    struct refusal refusal = { .kind = kinds[error->kind],
                               .point = error->point,
                               .index = error->index };

    memcpy(refusal.element, error->element, sizeof(refusal.element));
    return refusal;
}

static struct refusal check_write(const struct device *device, const struct write *write)
{
    struct write_error error = write_check_access(write->table, write->range, device->whole_writes);

    if (!error.kind)
        error = write_check_whole(write, ORIGIN_MODBUS, true);
    if (!error.kind)
        error = write_check_flags(write);
    if (!error.kind)
        error = write_check_limits(write, ORIGIN_MODBUS);
    return error.kind ? about(refuse_write(&error), write->range, true) : refuse(REFUSAL_NONE);
}

/*
 * Function 23 writes first, so what it writes is fresh by the time that it reads. What formulas
 * make of its write is left to execute_check_reply().
 */
static struct refusal check_freshness(const struct table *table, struct range read,
                                      const struct write *write, usec_t now)
{
    struct point_slice points = table_find_points(table, read);

    for (struct point *point = points.first; point != points.end; point++) {
        if (!point_state(point)->ages || point->fallback)
            continue;

        struct range elements = point_elements_in(point, read);
        for (uint32_t i = elements.start; i < range_end(elements); i++) {
            struct range span = point_span(point, (struct range){ i, 1 });
            const struct age *age = &point_state(point)->ages[i];
            bool is_written = write->table == table &&
                              range_intersection(span, write->range).count > 0 &&
                              write_reaches(write, point, ORIGIN_MODBUS);

            if (write->range.count > 0 ? !age->fresh && !is_written : age_is_stale(age))
                return (struct refusal){ .kind = REFUSAL_STALE,
                                         .range = read,
                                         .point = point,
                                         .index = i,
                                         .cause = stale_cause_of(point, i, now) };
        }
    }
    return refuse(REFUSAL_NONE);
}

static struct refusal check_read(const struct execution *execution, struct range range)
{
    enum table_kind kind = execution->request->function->table;

    if (!device_can_read(execution->device, kind, range))
        return about(refuse(REFUSAL_NO_ADDRESS), range, false);
    return check_freshness(device_table(execution->device, kind), range, &(struct write){ 0 },
                           execution->now);
}

static struct refusal commit(const struct execution *execution, const struct write *writes,
                             size_t count)
{
    for (size_t i = 0; i < count && execution->map->n_commanded > 0; i++) {
        struct write_error error = write_check_commands(execution->map, &writes[i], ORIGIN_MODBUS);

        if (error.kind)
            return (struct refusal){ .kind = REFUSAL_NOT_SENT,
                                     .point = error.point,
                                     .command_state = execution->map->command_state };
    }
    for (size_t i = 0; i < count && !execution->commit_queue; i++) {
        if (commit_queue_is_needed(&writes[i], ORIGIN_MODBUS))
            return refuse(REFUSAL_DEFERRED);
    }
    for (size_t i = 0; i < count; i++) {
        if (execution->commit_queue)
            commit_queue_write(execution->commit_queue, &writes[i], &execution->origin);
        else
            write_apply(execution->map, &writes[i], &execution->origin);
    }
    if (count > 0 && !execution->commit_queue)
        map_recompute(execution->map, execution->now);
    return refuse(REFUSAL_NONE);
}

/* A range to read, a range to write, or both. */
static struct refusal execute_ranges(const struct execution *execution)
{
    const struct request *request = execution->request;
    const struct device *device = execution->device;
    const struct table *table = device_table(device, request->function->table);
    uint8_t cells[CELLS_SIZE_MAX];
    struct write write = { .table = table,
                           .range = request->write,
                           .cells = cells,
                           .bits = request_written_bits(request) };
    struct range read = request->read;
    const struct table *read_from = table_for_read(table, read);
    struct refusal refusal;

    if (read.count > 0 && read_from == table &&
        !device_can_read(device, request->function->table, read))
        return about(refuse(REFUSAL_NO_ADDRESS), read, false);

    if (write.range.count > 0) {
        const uint8_t *present = table_find_cells(table, write.range);
        if (!present)
            return about(refuse(REFUSAL_NO_ADDRESS), write.range, true);
        memcpy(cells, present, write.range.count * table->cell_size);
        request_modify(request, cells);
        if ((refusal = check_write(device, &write)).kind)
            return refusal;
        if (device->remote)
            return refuse(REFUSAL_FORWARDED);
    }

    if (read.count > 0 && read_from->n_unreadable > 0 &&
        (refusal = check_freshness(read_from, read, &write, execution->now)).kind)
        return refusal;
    return commit(execution, &write, write.range.count > 0);
}

static struct refusal check_group(const struct record_group *group, bool writing)
{
    if (group->type != RECORD_TYPE)
        return (struct refusal){ .kind = REFUSAL_RECORD_TYPE, .object = group->type };
    if (address_record(group->range.start) + group->range.count > RECORDS_PER_FILE)
        return about(refuse(REFUSAL_NO_ADDRESS), group->range, writing);
    return refuse(REFUSAL_NONE);
}

static struct refusal check_record_reads(const struct execution *execution)
{
    struct refusal refusal = { 0 };
    struct record_group group;

    for (size_t offset = 0;
         !refusal.kind && request_next_group(execution->request, &offset, &group);) {
        refusal = check_group(&group, false);
        if (!refusal.kind)
            refusal = check_read(execution, group.range);
    }
    return refusal;
}

/*
 * Two groups may share a number, so each is checked with those before it in place, and then all are
 * undone.
 */
static struct refusal write_records(const struct execution *execution)
{
    const struct table *table = device_table(execution->device, TABLE_FILE_RECORDS);
    struct write writes[RECORD_GROUPS_MAX];
    uint8_t before[PDU_SIZE_MAX];
    struct refusal refusal = { 0 };
    struct record_group group;
    size_t n_before = 0;
    size_t count = 0;

    for (size_t offset = 0;
         !refusal.kind && request_next_group(execution->request, &offset, &group);) {
        refusal = check_group(&group, true);
        const uint8_t *present = refusal.kind ? NULL : table_find_cells(table, group.range);

        writes[count] = (struct write){
            .table = table, .range = group.range, .cells = group.data, .bits = UINT16_MAX
        };
        if (!refusal.kind)
            refusal = present ? check_write(execution->device, &writes[count])
                              : about(refuse(REFUSAL_NO_ADDRESS), group.range, true);
        if (present && !refusal.kind) {
            memcpy(before + n_before, present, (size_t)group.range.count * REGISTER_SIZE);
            n_before += (size_t)group.range.count * REGISTER_SIZE;
            write_store(&writes[count++]);
        }
    }

    for (size_t i = count; i-- > 0;) {
        writes[i].has_more = i + 1 < count;
        n_before -= (size_t)writes[i].range.count * REGISTER_SIZE;
        write_store(&(struct write){ .table = table,
                                     .range = writes[i].range,
                                     .cells = before + n_before,
                                     .bits = UINT16_MAX });
    }
    return refusal.kind ? refusal : commit(execution, writes, count);
}

/* The count register, and as many after it as it says. */
static struct range queue_range(const struct device *device, const struct request *request)
{
    uint8_t count[REGISTER_SIZE];

    table_read(device_table(device, TABLE_HOLDING_REGISTERS), request->read, count);
    return (struct range){ request->read.start, 1U + be16_read(count) };
}

static struct refusal check_queue(const struct execution *execution)
{
    struct refusal refusal = check_read(execution, execution->request->read);
    struct range range = queue_range(execution->device, execution->request);

    if (!refusal.kind && range.count - 1 > QUEUE_LENGTH_MAX)
        return about(refuse(REFUSAL_LONG_QUEUE), range, false);
    return refusal.kind ? refusal : check_read(execution, range);
}

static struct refusal check_status(const struct execution *execution)
{
    const struct status_coils *coils = &execution->device->status_coils;
    struct refusal refusal = refuse(coils->count > 0 ? REFUSAL_NONE : REFUSAL_NO_STATUS);

    for (size_t i = 0; i < coils->count && !refusal.kind; i++)
        refusal = check_read(execution, (struct range){ coils->addresses[i], 1 });
    return refusal;
}

struct refusal execute(const struct execution *execution)
{
    const struct request *request = execution->request;

    switch (request->function->layout) {
    case LAYOUT_READ_RECORDS:
        return check_record_reads(execution);
    case LAYOUT_WRITE_RECORDS:
        return write_records(execution);
    case LAYOUT_FIFO:
        return check_queue(execution);
    case LAYOUT_STATUS:
        return check_status(execution);
    case LAYOUT_IDENTIFICATION:
        return identity_can_answer(&execution->device->identity, request->identity)
                   ? refuse(REFUSAL_NONE)
                   : (struct refusal){ .kind = REFUSAL_NO_OBJECT,
                                       .object = request->identity.object };
    default:
        return execute_ranges(execution);
    }
}

struct refusal execute_check_reply(const struct device *device, const struct request *request,
                                   usec_t now)
{
    const struct table *table =
        table_for_read(device_table(device, request->function->table), request->read);
    struct refusal refusal = check_freshness(table, request->read, &(struct write){ 0 }, now);

    refusal.has_written = true;
    return refusal;
}

struct range execute_first_write(const struct request *request)
{
    struct record_group group = { .range = request->write };

    if (request->function->layout == LAYOUT_WRITE_RECORDS)
        request_next_group(request, &(size_t){ 0 }, &group);
    return group.range;
}

size_t execute_reply(const struct device *device, const struct request *request,
                     uint8_t reply[static PDU_SIZE_MAX])
{
    const struct table *table = device_table(device, request->function->table);
    enum layout layout = request->function->layout;
    uint8_t cells[CELLS_SIZE_MAX];
    struct record_group group;

    if (layout == LAYOUT_STATUS) {
        memset(cells, 0, STATUS_COILS_MAX);
        for (size_t i = 0; i < device->status_coils.count; i++)
            table_read(table, (struct range){ device->status_coils.addresses[i], 1 }, cells + i);
    } else if (layout == LAYOUT_READ_RECORDS) {
        for (size_t offset = 0, size = 0; request_next_group(request, &offset, &group);
             size += (size_t)group.range.count * REGISTER_SIZE)
            table_read(table, group.range, cells + size);
    } else if (layout == LAYOUT_FIFO) {
        table_read(table, queue_range(device, request), cells);
    } else if (request->read.count > 0) {
        table_read(table_for_read(table, request->read), request->read, cells);
    }
    return reply_encode(reply, request, cells, &device->identity);
}

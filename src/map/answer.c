#include "map/answer.h"

#include "protocol/reply.h"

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

/* Fills `cells`, which `write` points to, with what the request makes of the present ones. */
static struct refusal prepare_write(const struct device *device, const struct request *request,
                                    const struct write *write, uint8_t *cells)
{
    const uint8_t *present = table_find_cells(write->table, write->range);

    if (!present)
        return refuse(REFUSAL_NO_ADDRESS);
    memcpy(cells, present, write->range.count * write->table->cell_size);
    request_modify(request, cells);

    struct refusal refusal = write_check_access(write->table, write->range, device->whole_writes);
    if (!refusal.kind)
        refusal = write_check_flags(write);
    if (!refusal.kind)
        refusal = write_check_limits(write);
    return refusal;
}

/* Function 23 writes first, so what it writes is fresh by the time that it reads. */
static struct refusal check_freshness(struct range read, const struct write *write, usec_t now)
{
    struct point_slice points = table_find_points(write->table, read);

    for (struct point *point = points.first; point != points.end; point++) {
        if (!point->ages || point->fallback)
            continue;

        struct range elements = point_elements_in(point, read);
        for (uint32_t i = elements.start; i < range_end(elements); i++) {
            struct range span = point_span(point, (struct range){ i, 1 });
            const struct age *age = &point->ages[i];

            if (!age->fresh && !(range_intersection(span, write->range).count > 0 &&
                                 write_reaches(write, point, ORIGIN_MODBUS)))
                return (struct refusal){ .kind = REFUSAL_STALE,
                                         .point = point,
                                         .index = i,
                                         .age = age->written ? now - age->written : USEC_NEVER };
        }
    }
    return refuse(REFUSAL_NONE);
}

/* Makes the request's write, if it has one: in the map, or with a ledger there. */
static struct refusal execute(struct map *map, const struct question *question,
                              const struct request *request, struct ledger *ledger)
{
    const struct device *device = map->units[question->unit];
    const struct table *table = device_table(device, request->function->table);
    uint8_t cells[CELLS_SIZE_MAX];
    struct write write = { table, request->write, cells, request_written_bits(request) };
    struct range read = request->read;
    struct refusal refusal;

    if (read.count > 0 && !device_can_read(device, request->function->table, read))
        return about(refuse(REFUSAL_NO_ADDRESS), read, false);
    if (write.range.count > 0 && (refusal = prepare_write(device, request, &write, cells)).kind)
        return about(refusal, write.range, true);
    if (read.count > 0 && table->n_unreadable > 0 &&
        (refusal = check_freshness(read, &write, question->time)).kind)
        return about(refusal, read, false);
    if (write.range.count == 0)
        return refuse(REFUSAL_NONE);

    struct origin origin = { question->time, *question->client, question->pdu[0], ORIGIN_MODBUS };
    if (ledger)
        ledger_write(ledger, &write, &origin);
    else if (write_is_retained(&write, ORIGIN_MODBUS))
        return refuse(REFUSAL_DEFERRED);
    else
        write_apply(map, &write, &origin);
    return refuse(REFUSAL_NONE);
}

static struct refusal consider(struct map *map, const struct question *question,
                               struct request *request, struct ledger *ledger)
{
    const struct device *device = map->units[question->unit];
    struct fault fault = request_parse(request, question->pdu, question->size);
    bool writing = request->write.count > 0;

    if (question->verdict)
        return *question->verdict;
    if (!device && fault.kind)
        return refuse(REFUSAL_UNKNOWN_UNIT);
    if (!device)
        return about(refuse(REFUSAL_UNKNOWN_UNIT), writing ? request->write : request->read,
                     writing);
    if (fault.kind)
        return (struct refusal){ .kind = fault_is_unsupported(fault) ? REFUSAL_UNSUPPORTED
                                                                     : REFUSAL_MALFORMED,
                                 .fault = fault };
    if (map->access.enforced) {
        int rule = bitset_first_common(&question->grant->rules, &device->rules);
        enum allowance needed =
            request->function->effect == EFFECT_READS ? ALLOW_READ : ALLOW_WRITE;
        if (rule < 0 || map->access.rules[rule].allow < needed)
            return (struct refusal){ .kind = REFUSAL_DENIED, .rule = rule };
    }
    if (request->function->layout == LAYOUT_IDENTIFICATION &&
        !identity_can_answer(&device->identity, request->identity))
        return (struct refusal){ .kind = REFUSAL_NO_OBJECT, .object = request->identity.object };
    return execute(map, question, request, ledger);
}

struct refusal map_rehearse(struct map *map, const struct question *question, struct ledger *ledger)
{
    return consider(map, question, &(struct request){ 0 }, ledger);
}

struct refusal map_verdict_not_stored(const struct question *question)
{
    struct request request;

    request_parse(&request, question->pdu, question->size);
    return about(refuse(request.write.count > 0 ? REFUSAL_NOT_STORED : REFUSAL_NONE), request.write,
                 true);
}

static size_t encode_success(uint8_t reply[static PDU_SIZE_MAX], const struct device *device,
                             const struct request *request)
{
    uint8_t cells[CELLS_SIZE_MAX];

    if (request->read.count > 0)
        table_read(device_table(device, request->function->table), request->read, cells);
    return reply_encode(reply, request, cells, &device->identity);
}

size_t map_answer(struct map *map, const struct question *question,
                  uint8_t reply[static PDU_SIZE_MAX], struct refusal *refusal)
{
    struct request request;

    map_expire(map, question->time);
    *refusal = consider(map, question, &request, NULL);
    if (!refusal->kind)
        return encode_success(reply, map->units[question->unit], &request);

    refusal->unit = question->unit;
    refusal->function = question->pdu[0];

    enum exception exception = refusal_exception(refusal, map);
    return exception == EXCEPTION_NONE ? 0
                                       : reply_encode_exception(reply, question->pdu[0], exception);
}

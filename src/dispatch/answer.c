#include "dispatch/answer.h"

#include "dispatch/execute.h"
#include "protocol/reply.h"

static struct refusal refuse_unit(const struct request *request, struct pdu_error error)
{
    bool writing = request->write.count > 0;

    if (error.kind)
        return (struct refusal){ .kind = REFUSAL_UNKNOWN_UNIT };
    return (struct refusal){ .kind = REFUSAL_UNKNOWN_UNIT,
                             .writing = writing,
                             .range = writing ? request->write : request->read };
}

static struct refusal consider(struct map *map, const struct question *question,
                               struct request *request, struct ledger *ledger)
{
    const struct device *device = map->units[question->unit];
    struct pdu_error error = request_parse(request, question->pdu, question->size);

    if (question->verdict && question->verdict->kind != REFUSAL_NOT_STORED)
        return *question->verdict;
    if (!device)
        return refuse_unit(request, error);
    if (error.kind)
        return (struct refusal){ .kind = pdu_error_is_unsupported(error) ? REFUSAL_UNSUPPORTED
                                                                         : REFUSAL_MALFORMED,
                                 .error = error };

    struct ruling ruling = access_decide(&map->access, question->grant, &device->rules);
    if (ruling.allow < (request->writes ? ALLOW_WRITE : ALLOW_READ))
        return (struct refusal){ .kind = REFUSAL_DENIED, .rule = ruling.rule };
    if (question->is_late && request->writes)
        return (struct refusal){ .kind = REFUSAL_LATE, .age = question->waited };
    return execute(&(struct execution){
        .map = map,
        .device = device,
        .request = request,
        .origin = { .time = question->time - question->waited,
                    .client = *question->client,
                    .function = question->pdu[0],
                    .kind = ORIGIN_MODBUS },
        .now = question->time,
        .ledger = ledger,
    });
}

struct refusal map_rehearse(struct map *map, const struct question *question, struct ledger *ledger)
{
    return consider(map, question, &(struct request){ 0 }, ledger);
}

static struct refusal refuse_unstored(const struct request *request)
{
    return (struct refusal){ .kind = REFUSAL_NOT_STORED,
                             .writing = true,
                             .range = execute_first_write(request) };
}

size_t map_answer(struct map *map, const struct question *question,
                  uint8_t reply[static PDU_SIZE_MAX], struct refusal *refusal)
{
    const struct device *device = map->units[question->unit];
    struct bus_counts *bus = &question->diagnostics->bus;
    enum exception exception = EXCEPTION_NONE;
    struct request request;
    size_t size = 0;

    map_expire(map, question->time);
    *refusal = consider(map, question, &request, NULL);
    if (refusal->kind == REFUSAL_DEFERRED && !question->verdict)
        return 0;
    if (refusal->kind == REFUSAL_DEFERRED)
        *refusal = refuse_unstored(&request);

    struct device_diagnostics *diagnostics =
        device ? &question->diagnostics->devices[device_slot(device)] : NULL;
    if (!question->is_broadcast)
        bus->messages++;
    if (diagnostics)
        diagnostics_receive(diagnostics, question->is_broadcast);

    if (question->usage && (!refusal->kind || refusal->kind == REFUSAL_STALE))
        usage_note(question->usage, question->unit, &request);

    if (refusal->kind) {
        refusal->unit = question->unit;
        refusal->function = question->pdu[0];
        refusal->is_silent = question->is_broadcast;
        exception = refusal_exception(refusal, map);
        size = exception == EXCEPTION_NONE
                   ? 0
                   : reply_encode_exception(reply, question->pdu[0], exception);
    } else if (device && !question->is_broadcast) {
        size = layout_is_diagnostic(request.function->layout)
                   ? diagnostics_encode(diagnostics, bus, &request, reply)
                   : execute_reply(device, &request, reply);
    }

    if (diagnostics)
        diagnostics_finish(diagnostics, bus, refusal->kind ? NULL : &request, exception, size > 0);
    return size;
}

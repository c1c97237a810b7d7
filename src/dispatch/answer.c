#include "dispatch/answer.h"

#include "dispatch/execute.h"
#include "map/write/expiry.h"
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

static bool has_outcome(const struct request_context *context, enum outcome_kind kind)
{
    return context->outcome && context->outcome->kind == kind;
}

/* `range` is empty for a write that names no coils or holding registers. */
static struct refusal check_access(const struct map *map, const struct request_context *context,
                                   const struct device *device, bool writes, struct range range)
{
    struct access_decision decision = access_decide(&map->access, context->grant, &device->rules);

    if (decision.allow < (writes ? ALLOW_WRITE : ALLOW_READ))
        return (struct refusal){ .kind = REFUSAL_DENIED, .rule = decision.rule };

    const struct rule *rule = writes ? access_limiting_rule(&map->access, decision) : NULL;
    if (!rule ||
        (range.count > 0 && rule_has_writable(rule, function_find(context->pdu[0])->table, range)))
        return (struct refusal){ 0 };
    return (struct refusal){
        .kind = REFUSAL_NOT_WRITABLE, .writing = true, .range = range, .rule = decision.rule
    };
}

/* What modbusd can't parse may mean something to the remote device, so it goes there too. */
static struct refusal check_forwarding(const struct map *map, const struct request_context *context,
                                       const struct device *device, struct range written)
{
    struct refusal denial =
        check_access(map, context, device, request_may_write(context->pdu, context->size), written);

    return denial.kind ? denial : (struct refusal){ .kind = REFUSAL_FORWARDED };
}

static struct refusal refusal_of(const struct transaction *transaction)
{
    if (!transaction->failure.kind)
        return (struct refusal){ 0 };
    return (struct refusal){
        .kind = transaction->failure.kind == FAILURE_EXCEPTION ? REFUSAL_UPSTREAM : REFUSAL_GATEWAY,
        .writing = transaction_may_write(transaction),
        .failure = transaction->failure,
    };
}

struct origin answer_origin(const struct request_context *context)
{
    return (struct origin){ .time = context->time - context->waited,
                            .client = *context->client,
                            .function = context->pdu[0],
                            .kind = ORIGIN_MODBUS };
}

static struct refusal check_and_execute(struct map *map, const struct request_context *context,
                                        struct request *request, struct commit_queue *commit_queue)
{
    const struct device *device = map_device_at(map, context->listen_index, context->unit);
    struct pdu_error error = request_parse(request, context->pdu, context->size);

    if (has_outcome(context, OUTCOME_DECIDED))
        return context->outcome->refusal;
    if (!device)
        return refuse_unit(request, error);
    if (device_forwards(device))
        return check_forwarding(map, context, device,
                                error.kind ? (struct range){ 0 } : request->write);
    if (error.kind)
        return (struct refusal){ .kind = pdu_error_is_unsupported(error) ? REFUSAL_UNSUPPORTED
                                                                         : REFUSAL_MALFORMED,
                                 .error = error };

    struct refusal denial = check_access(map, context, device, request->writes, request->write);
    if (denial.kind)
        return denial;
    if (context->is_late && request->writes)
        return (struct refusal){ .kind = REFUSAL_LATE, .age = context->waited };
    return execute(&(struct execution){
        .map = map,
        .device = device,
        .request = request,
        .origin = answer_origin(context),
        .now = context->time,
        .commit_queue = commit_queue,
    });
}

struct refusal answer_dry_run(struct map *map, const struct request_context *context,
                              struct commit_queue *commit_queue)
{
    return check_and_execute(map, context, &(struct request){ 0 }, commit_queue);
}

/* A device with a remote changes nothing by itself, so the checks can be made at any time. */
const struct device *answer_find_forwarder(struct map *map, const struct request_context *context)
{
    const struct device *device = map_device_at(map, context->listen_index, context->unit);

    return device && device->remote && answer_dry_run(map, context, NULL).kind == REFUSAL_FORWARDED
               ? device
               : NULL;
}

void answer_make_transaction(struct transaction *transaction, const struct device *device,
                             const struct request_context *context)
{
    *transaction = (struct transaction){ .unit = device_remote_unit(device, context->unit),
                                         .needs_exact_reply = device->remote->is_polled };
    pdu_set(&transaction->request, context->pdu, context->size);
}

static struct refusal refuse_unstored(const struct request *request)
{
    return (struct refusal){ .kind = REFUSAL_NOT_STORED,
                             .writing = true,
                             .range = execute_first_write(request) };
}

static bool is_ignored(const struct refusal *refusal, const struct device *device)
{
    return device && device->stale_reads == STALE_READS_IGNORE && refusal->kind == REFUSAL_STALE;
}

static struct device_diagnostics *diagnostics_of(struct device *device,
                                                 const struct diagnostics *all)
{
    return all->slots ? &all->slots[device_slot(device)] : &device->diagnostics;
}

/* Returns the size of its exception, or 0 if it gets no reply. */
static size_t complete_refusal(struct refusal *refusal, const struct map *map,
                               const struct request_context *context, uint8_t *reply)
{
    refusal->listen_index = context->listen_index;
    refusal->unit = context->unit;
    refusal->function = context->pdu[0];
    refusal->is_silent =
        context->is_broadcast ||
        is_ignored(refusal, map_device_at(map, context->listen_index, context->unit));

    enum exception exception = refusal_exception(refusal, map);
    return exception == EXCEPTION_NONE ? 0
                                       : reply_encode_exception(reply, context->pdu[0], exception);
}

/* Functions 8, 11 and 12 are the remote device's to answer, so only the bus counts it. */
static size_t pass_on_reply(const struct map *map, const struct request_context *context,
                            uint8_t *reply, struct refusal *refusal)
{
    const struct transaction *transaction = context->outcome->transaction;
    struct request request;

    context->diagnostics->bus.messages += !context->is_broadcast;
    *refusal = refusal_of(transaction);
    if (refusal->kind)
        return complete_refusal(refusal, map, context, reply);
    if (context->usage && !request_parse(&request, context->pdu, context->size).kind)
        usage_note(context->usage, context->unit, &request);
    memcpy(reply, transaction->reply.bytes, transaction->reply.size);
    return context->is_broadcast ? 0 : transaction->reply.size;
}

size_t answer_request(struct map *map, const struct request_context *context,
                      uint8_t reply[static PDU_SIZE_MAX], struct refusal *refusal)
{
    struct device *device = map_device_at(map, context->listen_index, context->unit);
    struct bus_counts *bus = &context->diagnostics->bus;
    enum exception exception = EXCEPTION_NONE;
    struct request request;
    size_t size = 0;

    if (has_outcome(context, OUTCOME_FORWARDED))
        return pass_on_reply(map, context, reply, refusal);

    map_expire(map, context->time);
    *refusal = check_and_execute(map, context, &request, NULL);
    if (refusal->kind == REFUSAL_FORWARDED ||
        (refusal->kind == REFUSAL_DEFERRED && !has_outcome(context, OUTCOME_NOT_STORED)))
        return 0;
    if (refusal->kind == REFUSAL_DEFERRED)
        *refusal = refuse_unstored(&request);
    if (map->formulas && device && !refusal->kind && request.write.count > 0 &&
        request.read.count > 0)
        *refusal = execute_check_reply(device, &request, context->time);

    struct device_diagnostics *diagnostics =
        device ? diagnostics_of(device, context->diagnostics) : NULL;
    if (!context->is_broadcast)
        bus->messages++;
    if (diagnostics)
        diagnostics_receive(diagnostics, context->is_broadcast);

    if (context->usage && (!refusal->kind || refusal->kind == REFUSAL_STALE))
        usage_note(context->usage, context->unit, &request);

    if (refusal->kind) {
        size = complete_refusal(refusal, map, context, reply);
        exception = refusal_exception(refusal, map);
    } else if (device && !context->is_broadcast) {
        size = layout_is_diagnostic(request.function->layout)
                   ? diagnostics_encode(diagnostics, bus, &request, reply)
                   : execute_reply(device, &request, reply);
    }

    if (diagnostics)
        diagnostics_finish(diagnostics, bus, refusal->kind ? NULL : &request, exception, size > 0);
    return size;
}

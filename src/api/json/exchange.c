#include "api/json/exchange.h"

#include "api/json/render.h"
#include "protocol/mbap.h"
#include "protocol/request.h"
#include "protocol/rtu.h"
#include "protocol/wrong_protocol.h"
#include "util/bytes.h"
#include "util/clock.h"

enum {
    POINTS_SHOWN = 16
};

/* The cells that one half of a request names. */
struct cell_access {
    enum table_kind table;
    struct range range;
    const uint8_t *cells; /* NULL if the exchange doesn't show them */
    bool may_be_alone;    /* it is a plain read */
};

static struct json_object *render_element(struct point *point, uint32_t index,
                                          const struct cell_access *access)
{
    struct json_object *object = json_object_new_object();
    struct range span = point_span(point, (struct range){ .start = index, .count = 1 });

    json_set_text(object, "point", target_format(target_of_element(point, index)).text);
    if (access->cells && range_covers(access->range, span)) {
        const uint8_t *element =
            access->cells + (span.start - access->range.start) * cell_size(access->table);

        json_set(object, "value", render_value(point, element));
        json_set_text(object, "state", point_word(point, element));
    }
    return object;
}

static void render_points(struct json_object *object, const struct device *device,
                          const struct cell_access *access)
{
    const struct table *table = device_table(device, access->table);
    struct point_slice points = table_find_points(
        access->may_be_alone ? table_for_read(table, access->range) : table, access->range);
    struct json_object *array = json_object_new_array();
    size_t count = 0;

    for (struct point *point = points.first; point != points.end; point++) {
        struct range elements = point_elements_in(point, access->range);
        for (uint32_t i = elements.start; point->name && i < range_end(elements); i++) {
            if (count++ < POINTS_SHOWN)
                json_push(array, render_element(point, i, access));
        }
    }
    json_set(object, "points", array);
    if (count > POINTS_SHOWN)
        json_set_count(object, "more_points", count - POINTS_SHOWN);
}

static struct json_object *render_access(const struct device *device,
                                         const struct cell_access *access)
{
    struct json_object *object = json_object_new_object();

    render_place(object, access->table, access->range.start);
    json_set_count(object, "count", access->range.count);
    if (access->cells) {
        struct json_object *values = json_object_new_array();
        for (size_t i = 0; i < access->range.count; i++)
            json_push(values,
                      json_object_new_int(table_holds_bits(access->table)
                                              ? access->cells[i]
                                              : be16_read(access->cells + i * REGISTER_SIZE)));
        json_set(object, "values", values);
    }
    if (device)
        render_points(object, device, access);
    return object;
}

static struct json_object *render_groups(const struct request *request, const struct device *device,
                                         const uint8_t *reply_pdu)
{
    struct json_object *groups = json_object_new_array();
    struct record_group group;
    size_t at = RECORDS_OFFSET;

    for (size_t offset = 0; request_next_group(request, &offset, &group);
         at += 2 + (size_t)group.range.count * REGISTER_SIZE) {
        const uint8_t *cells = request->writes ? group.data : reply_pdu ? reply_pdu + at + 2 : NULL;
        bool is_in_file = address_record(group.range.start) + group.range.count <= RECORDS_PER_FILE;

        json_push(groups, render_access(is_in_file ? device : NULL,
                                        &(struct cell_access){ .table = TABLE_FILE_RECORDS,
                                                               .range = group.range,
                                                               .cells = cells }));
    }
    return groups;
}

static void render_fields(struct json_object *object, const struct request *request,
                          const struct device *device, const uint8_t *reply_pdu)
{
    enum table_kind table = request->function->table;
    bool masked = request->function->layout == LAYOUT_MASK_WRITE;
    uint8_t cells[CELLS_SIZE_MAX];

    if (request->write.count > 0) {
        if (!masked)
            cells_unpack(cells, request->data, table, request->write.count);

        struct json_object *write = render_access(
            device, &(struct cell_access){
                        .table = table, .range = request->write, .cells = masked ? NULL : cells });
        if (masked) {
            json_set_count(write, "and_mask", be16_read(request->data));
            json_set_count(write, "or_mask", be16_read(request->data + 2));
        }
        json_set(object, "write", write);
    }
    if (table == TABLE_FILE_RECORDS)
        json_set(object, "groups", render_groups(request, device, reply_pdu));

    if (request->read.count > 0) {
        bool is_queue = request->function->layout == LAYOUT_FIFO;
        struct range read = { .start = request->read.start,
                              .count = is_queue && reply_pdu ? 1U + be16_read(reply_pdu + 3)
                                                             : request->read.count };

        if (reply_pdu)
            cells_unpack(cells, reply_pdu + (is_queue ? 3 : 2), table, read.count);
        json_set(object, "read",
                 render_access(device, &(struct cell_access){ .table = table,
                                                              .range = read,
                                                              .cells = reply_pdu ? cells : NULL,
                                                              .may_be_alone = !is_queue }));
    }
}

static struct phrase explain_stray(const struct exchange *exchange)
{
    struct frame frame;

    if (transport_is_rtu(exchange->transport))
        return rtu_explain(exchange->request, exchange->request_size);

    enum mbap_status status = mbap_parse(exchange->request, exchange->request_size, &frame);
    const char *guess = wrong_protocol_explain(exchange->request, exchange->request_size);
    struct phrase phrase = exchange->transport == TRANSPORT_UDP
                               ? phrase_format("the datagram is not one request, for one host")
                               : mbap_explain(status, &frame);

    if (guess && exchange->transport != TRANSPORT_UDP)
        phrase_append(&phrase, "; %s", guess);
    return phrase;
}

static struct json_object *render_transaction(const struct transaction *transaction,
                                              const struct device *device)
{
    struct json_object *object = json_object_new_object();

    json_set_text(object, "name", device && device->remote ? device->remote->upstream_name : NULL);
    json_set_count(object, "unit", transaction->unit);
    json_set_flag(object, "cached", transaction->is_cached);
    if (transaction->sent.size > 0) {
        json_set_hex(object, "request", transaction->sent.bytes, transaction->sent.size);
        json_set(object, "duration", render_seconds(transaction->response_time));
    }
    if (transaction->received.size > 0)
        json_set_hex(object, "reply", transaction->received.bytes, transaction->received.size);
    return object;
}

/* A remote device's reply may be of any shape, so only one that is as specified is taken apart. */
static const uint8_t *readable_reply(const struct transaction *transaction)
{
    return transaction_is_confirmed(transaction) ? transaction->reply.bytes : NULL;
}

static void render_own_exchange(struct json_object *object, const struct exchange *exchange)
{
    const struct transaction *transaction = exchange->transaction;
    struct request request;

    json_set_text(object, "device", exchange->device->name);
    render_function(object, transaction->request.bytes[0]);
    if (!request_parse(&request, transaction->request.bytes, transaction->request.size).kind)
        render_fields(object, &request, exchange->device, readable_reply(transaction));
    if (transaction->failure.kind)
        json_set_text(object, "reason", failure_explain(transaction->failure).text);
}

void render_exchange(struct json_object *object, const struct exchange *exchange,
                     const struct map *map)
{
    const struct device *device = exchange->device;
    struct frame frame = { 0 };
    struct request request;

    json_set_text(object, "time", clock_format(exchange->time).text);
    if (exchange->kind == EXCHANGE_OWN) {
        render_own_exchange(object, exchange);
        json_set(object, "upstream", render_transaction(exchange->transaction, device));
        return;
    }
    json_set_text(object, "client", endpoint_format(exchange->client).text);
    json_set_text(object, "protocol", transport_names[exchange->transport]);
    json_set_text(object, "listener", exchange->listener);
    json_set_hex(object, "request", exchange->request, exchange->request_size);
    if (exchange->reply_size > 0)
        json_set_hex(object, "reply", exchange->reply, exchange->reply_size);
    if (exchange->kind == EXCHANGE_STRAY) {
        json_set_text(object, "reason", explain_stray(exchange).text);
        return;
    }

    if (transport_is_rtu(exchange->transport))
        frame = rtu_frame(exchange->request, exchange->request_size);
    else if (mbap_parse(exchange->request, exchange->request_size, &frame) == MBAP_COMPLETE)
        json_set_count(object, "transaction", frame.transaction);
    else
        return;
    json_set_count(object, "unit", frame.unit);
    json_set_text(object, "device", device ? device->name : NULL);
    render_function(object, frame.pdu[0]);
    if (exchange->kind == EXCHANGE_OVERHEARD) {
        json_set_text(
            object, "reason",
            "overheard: it is for or from another device, or the master did not wait for a reply");
        return;
    }

    bool refused = exchange->refusal->kind != REFUSAL_NONE;
    if (!request_parse(&request, frame.pdu, frame.pdu_size).kind)
        render_fields(object, &request, device,
                      exchange->transaction ? readable_reply(exchange->transaction)
                      : refused || exchange->reply_size == 0
                          ? NULL
                          : exchange->reply + (frame.pdu - frame.bytes));
    if (refused)
        render_refusal(object, exchange->refusal, map);
    if (exchange->transaction)
        json_set(object, "upstream", render_transaction(exchange->transaction, device));
}

#include "api/exchange.h"

#include "api/render.h"
#include "protocol/foreign.h"
#include "protocol/mbap.h"
#include "protocol/request.h"
#include "util/bytes.h"

enum {
    POINTS_SHOWN = 16
};

/* The cells that one half of a request names. */
struct reach {
    enum table_kind table;
    struct range range;
    const uint8_t *cells; /* NULL if the exchange doesn't show them */
};

static struct json_object *render_element(struct point *point, uint32_t index,
                                          const struct reach *access)
{
    struct json_object *object = json_object_new_object();
    struct range span = point_span(point, (struct range){ index, 1 });

    json_set_text(object, "point", target_format(target_of_element(point, index)).text);
    if (access->cells && range_covers(access->range, span))
        json_set(object, "value",
                 render_value(point, access->cells + (span.start - access->range.start) *
                                                         cell_size(access->table)));
    return object;
}

static void render_points(struct json_object *object, const struct device *device,
                          const struct reach *access)
{
    struct point_slice points =
        table_find_points(device_table(device, access->table), access->range);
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

static struct json_object *render_access(const struct device *device, const struct reach *access)
{
    struct json_object *object = json_object_new_object();

    json_set_text(object, "table", table_short_names[access->table]);
    json_set_count(object, "address", access->range.start);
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

static void render_fields(struct json_object *object, const struct request *request,
                          const struct device *device, const uint8_t *reply_pdu)
{
    enum table_kind table = request->function->table;
    bool masked = request->function->layout == LAYOUT_MASK_WRITE;
    uint8_t cells[CELLS_SIZE_MAX];

    if (request->write.count > 0) {
        if (!masked)
            cells_unpack(cells, request->data, table, request->write.count);

        struct json_object *write =
            render_access(device, &(struct reach){ table, request->write, masked ? NULL : cells });
        if (masked) {
            json_set_count(write, "and_mask", be16_read(request->data));
            json_set_count(write, "or_mask", be16_read(request->data + 2));
        }
        json_set(object, "write", write);
    }
    if (request->read.count > 0) {
        if (reply_pdu)
            cells_unpack(cells, reply_pdu + 2, table, request->read.count);
        json_set(object, "read",
                 render_access(device,
                               &(struct reach){ table, request->read, reply_pdu ? cells : NULL }));
    }
}

static struct phrase explain_stray(const struct exchange *exchange, enum mbap_status status,
                                   const struct mbap_frame *frame)
{
    const char *guess = foreign_explain(exchange->request, exchange->request_size);
    struct phrase phrase = mbap_explain(status, frame);

    if (guess)
        phrase_append(&phrase, "; %s", guess);
    return phrase;
}

void render_exchange(struct json_object *object, const struct exchange *exchange,
                     const struct map *map)
{
    struct mbap_frame frame;
    struct request request;
    enum mbap_status status = mbap_parse(exchange->request, exchange->request_size, &frame);

    json_set_text(object, "time", clock_format(exchange->time).text);
    json_set_text(object, "client", endpoint_format(exchange->client).text);
    json_set_hex(object, "request", exchange->request, exchange->request_size);
    if (exchange->reply_size > 0)
        json_set_hex(object, "reply", exchange->reply, exchange->reply_size);
    if (status != MBAP_COMPLETE) {
        json_set_text(object, "reason", explain_stray(exchange, status, &frame).text);
        return;
    }

    const struct device *device = map->units[frame.unit];
    bool refused = exchange->refusal->kind != REFUSAL_NONE;

    json_set_count(object, "transaction", frame.transaction);
    json_set_count(object, "unit", frame.unit);
    json_set_text(object, "device", device ? device->name : NULL);
    render_function(object, frame.pdu[0]);
    if (!request_parse(&request, frame.pdu, frame.pdu_size).kind)
        render_fields(object, &request, device,
                      refused ? NULL : exchange->reply + MBAP_HEADER_SIZE);
    if (refused)
        render_refusal(object, exchange->refusal, map);
}

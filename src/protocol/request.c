#include "protocol/request.h"

#include "util/bytes.h"

/* Offsets in the PDU, whose first byte is the function code. */
enum {
    OFFSET_ADDRESS = 1,
    OFFSET_VALUE = 3,
    OFFSET_SECOND_RANGE = 5,
    RANGE_SIZE = 4,
};

static struct pdu_error error_unless(bool is_valid, enum pdu_error_kind kind, size_t found,
                                     size_t expected)
{
    return is_valid ? (struct pdu_error){ 0 }
                    : (struct pdu_error){ kind, (uint16_t)found, (uint16_t)expected };
}

static struct pdu_error require_size(const struct request *request, size_t size)
{
    return error_unless(request->pdu_size == size, PDU_ERROR_SIZE, request->pdu_size, size);
}

static struct pdu_error require_at_least(const struct request *request, size_t size)
{
    return error_unless(request->pdu_size >= size, PDU_ERROR_TOO_SHORT, request->pdu_size, size);
}

static struct pdu_error parse_range(struct range *range, const uint8_t *bytes, uint32_t count_max)
{
    *range = (struct range){ be16_read(bytes), be16_read(bytes + 2) };
    return error_unless(range->count >= 1 && range->count <= count_max, PDU_ERROR_QUANTITY,
                        range->count, count_max);
}

/* address(2) quantity(2) */
static struct pdu_error parse_read(struct request *request)
{
    bool bits = table_holds_bits(request->function->table);
    struct pdu_error error = require_size(request, OFFSET_ADDRESS + RANGE_SIZE);

    if (error.kind)
        return error;
    return parse_range(&request->read, request->pdu + OFFSET_ADDRESS,
                       bits ? READ_BITS_MAX : READ_REGISTERS_MAX);
}

/* address(2) data(data_size) */
static struct pdu_error parse_one_cell(struct request *request, size_t data_size)
{
    struct pdu_error error = require_size(request, OFFSET_VALUE + data_size);

    if (error.kind)
        return error;
    request->write = (struct range){ be16_read(request->pdu + OFFSET_ADDRESS), 1 };
    request->data = request->pdu + OFFSET_VALUE;

    uint16_t value = be16_read(request->data);
    return error_unless(request->function->table != TABLE_COILS || value == COIL_ON ||
                            value == COIL_OFF,
                        PDU_ERROR_COIL_VALUE, value, 0);
}

/* At `offset`: address(2) quantity(2) byte-count(1) data */
static struct pdu_error parse_write_block(struct request *request, size_t offset,
                                          uint32_t count_max)
{
    size_t data_offset = offset + RANGE_SIZE + 1;
    struct pdu_error error = require_at_least(request, data_offset);

    if (!error.kind)
        error = parse_range(&request->write, request->pdu + offset, count_max);
    if (error.kind)
        return error;

    size_t data_size = packed_size(request->function->table, request->write.count);
    uint8_t byte_count = request->pdu[data_offset - 1];
    if (byte_count != data_size)
        return (struct pdu_error){ PDU_ERROR_BYTE_COUNT, byte_count, (uint16_t)data_size };
    request->data = request->pdu + data_offset;
    return require_size(request, data_offset + data_size);
}

static struct pdu_error parse_write_multiple(struct request *request)
{
    bool bits = table_holds_bits(request->function->table);

    return parse_write_block(request, OFFSET_ADDRESS, bits ? WRITE_BITS_MAX : WRITE_REGISTERS_MAX);
}

/* read-address(2) read-quantity(2), then a write block */
static struct pdu_error parse_read_write(struct request *request)
{
    struct pdu_error error =
        parse_write_block(request, OFFSET_SECOND_RANGE, READ_WRITE_REGISTERS_MAX);

    if (error.kind)
        return error;
    return parse_range(&request->read, request->pdu + OFFSET_ADDRESS, READ_REGISTERS_MAX);
}

/* sub-function(2) data(2 * N) */
static struct pdu_error parse_diagnostics(struct request *request)
{
    struct pdu_error error = require_at_least(request, 3);

    if (error.kind)
        return error;

    unsigned sub = be16_read(request->pdu + 1);
    if (sub > DIAGNOSTIC_REGISTER && (sub < DIAGNOSTIC_CLEAR || sub > DIAGNOSTIC_OVERRUNS) &&
        sub != DIAGNOSTIC_CLEAR_OVERRUNS)
        return (struct pdu_error){ PDU_ERROR_SUB_FUNCTION, (uint16_t)sub };
    request->diagnostic = (enum diagnostic)sub;
    request->writes =
        sub == DIAGNOSTIC_RESTART || sub == DIAGNOSTIC_CLEAR || sub == DIAGNOSTIC_CLEAR_OVERRUNS;
    request->data = request->pdu + 3;

    error = require_size(request, sub == DIAGNOSTIC_LOOPBACK ? request->pdu_size | 1 : 5);
    if (error.kind || sub == DIAGNOSTIC_LOOPBACK)
        return error;

    uint16_t data = be16_read(request->data);
    return error_unless(data == 0 || (sub == DIAGNOSTIC_RESTART && data == RESTART_CLEARS_LOG),
                        PDU_ERROR_DIAGNOSTIC_DATA, data, sub == DIAGNOSTIC_RESTART);
}

bool request_next_group(const struct request *request, size_t *offset, struct record_group *group)
{
    size_t start = RECORDS_OFFSET + *offset;

    if (start + RECORD_HEADER_SIZE > request->pdu_size)
        return false;

    const uint8_t *bytes = request->pdu + start;
    *group = (struct record_group){ bytes[0],
                                    { address_in_file(be16_read(bytes + 1), be16_read(bytes + 3)),
                                      be16_read(bytes + 5) },
                                    bytes + RECORD_HEADER_SIZE };

    size_t size =
        RECORD_HEADER_SIZE + (request->writes ? (size_t)group->range.count * REGISTER_SIZE : 0);
    if (start + size > request->pdu_size)
        return false;
    *offset += size;
    return true;
}

static struct pdu_error parse_records(const struct request *request)
{
    struct pdu_error error = require_at_least(request, RECORDS_OFFSET);
    size_t reply_size = RECORDS_OFFSET;
    struct record_group group;
    size_t offset = 0;

    if (!error.kind)
        error = require_size(request, RECORDS_OFFSET + (size_t)request->pdu[1]);
    while (!error.kind && request_next_group(request, &offset, &group)) {
        error = error_unless(group.range.count > 0, PDU_ERROR_EMPTY_GROUP, 0, 0);
        reply_size += 2 + (size_t)group.range.count * REGISTER_SIZE;
    }
    if (!error.kind)
        error = error_unless(offset > 0 && offset == request->pdu[1], PDU_ERROR_GROUPS,
                             request->pdu[1], 0);
    return error.kind ? error
                      : error_unless(request->writes || reply_size <= PDU_SIZE_MAX,
                                     PDU_ERROR_REPLY_SIZE, 0, PDU_SIZE_MAX);
}

/* address(2), of the register that counts those after it */
static struct pdu_error parse_fifo(struct request *request)
{
    struct pdu_error error = require_size(request, 3);

    if (!error.kind)
        request->read = (struct range){ be16_read(request->pdu + OFFSET_ADDRESS), 1 };
    return error;
}

/* MEI-type(1) code(1) object(1) */
static struct pdu_error parse_identification(struct request *request)
{
    const uint8_t *pdu = request->pdu;
    struct pdu_error error = require_size(request, 4);

    if (request->pdu_size >= 2 && pdu[1] != MEI_DEVICE_IDENTIFICATION)
        return (struct pdu_error){ PDU_ERROR_MEI_TYPE, pdu[1] };
    if (error.kind)
        return error;

    request->identity = (struct identity_query){ .code = pdu[2], .object = pdu[3] };
    return error_unless(pdu[2] >= IDENTITY_CODE_BASIC && pdu[2] <= IDENTITY_CODE_SINGLE,
                        PDU_ERROR_IDENTITY_CODE, pdu[2], 0);
}

struct pdu_error request_parse(struct request *request, const uint8_t *pdu, size_t size)
{
    *request = (struct request){ .function = function_find(pdu[0]), .pdu = pdu, .pdu_size = size };
    request->writes = request->function && request->function->effect == EFFECT_WRITES;

    switch (request->function ? request->function->layout : LAYOUT_UNSUPPORTED) {
    case LAYOUT_READ:
        return parse_read(request);
    case LAYOUT_WRITE_SINGLE:
        return parse_one_cell(request, 2);
    case LAYOUT_WRITE_MULTIPLE:
        return parse_write_multiple(request);
    case LAYOUT_MASK_WRITE:
        return parse_one_cell(request, 4);
    case LAYOUT_READ_WRITE:
        return parse_read_write(request);
    case LAYOUT_DIAGNOSTICS:
        return parse_diagnostics(request);
    case LAYOUT_READ_RECORDS:
    case LAYOUT_WRITE_RECORDS:
        return parse_records(request);
    case LAYOUT_FIFO:
        return parse_fifo(request);
    case LAYOUT_STATUS:
    case LAYOUT_EVENT_COUNT:
    case LAYOUT_EVENT_LOG:
    case LAYOUT_SERVER_ID:
        return require_size(request, 1);
    case LAYOUT_IDENTIFICATION:
        return parse_identification(request);
    case LAYOUT_UNSUPPORTED:
        break;
    }
    return (struct pdu_error){ PDU_ERROR_FUNCTION, pdu[0] };
}

void request_modify(const struct request *request, uint8_t *cells)
{
    const uint8_t *data = request->data;

    if (request->function->layout == LAYOUT_MASK_WRITE) {
        uint16_t keep = be16_read(data);
        uint16_t set = be16_read(data + 2);
        be16_write(cells, (uint16_t)((be16_read(cells) & keep) | (set & ~keep)));
    } else {
        cells_unpack(cells, data, request->function->table, request->write.count);
    }
}

uint16_t request_written_bits(const struct request *request)
{
    bool masked = request->function->layout == LAYOUT_MASK_WRITE;

    return masked ? (uint16_t)~be16_read(request->data) : UINT16_MAX;
}

bool request_is_write(const uint8_t *pdu, size_t size)
{
    struct request request;

    return !request_parse(&request, pdu, size).kind && request.writes;
}

bool request_may_write(const uint8_t *pdu, size_t size)
{
    struct request request;

    /* A read stays a read with a quantity that only its device takes. */
    if (request_parse(&request, pdu, size).kind)
        return !request.function || request.function->layout != LAYOUT_READ;
    return request.writes;
}

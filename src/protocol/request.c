#include "protocol/request.h"

#include <string.h>

#include "util/bytes.h"

enum {
    RANGE_SIZE = 4,
    COIL_ON = 0xFF00,
    COIL_OFF = 0x0000,
    DIAGNOSTICS_LOOPBACK = 0x0000,
};

/* The PDU after its function code. */
struct body {
    const uint8_t *bytes;
    size_t size;
};

static enum exception require(bool well_formed)
{
    return well_formed ? EXCEPTION_NONE : EXCEPTION_ILLEGAL_VALUE;
}

static bool parse_range(struct range *range, const uint8_t *bytes, uint32_t count_max)
{
    *range = (struct range){ be16_read(bytes), be16_read(bytes + 2) };
    return range->count >= 1 && range->count <= count_max;
}

/* address(2) quantity(2) */
static bool parse_read(struct request *request, struct body body)
{
    bool bits = table_holds_bits(request->function->table);

    return body.size == RANGE_SIZE &&
           parse_range(&request->read, body.bytes, bits ? READ_BITS_MAX : READ_REGISTERS_MAX);
}

/* address(2) data(data_size) */
static bool parse_one_cell(struct request *request, struct body body, size_t data_size)
{
    if (body.size != 2 + data_size)
        return false;
    request->write = (struct range){ be16_read(body.bytes), 1 };
    request->data = body.bytes + 2;
    return true;
}

static bool parse_write_single(struct request *request, struct body body)
{
    if (!parse_one_cell(request, body, 2))
        return false;

    uint16_t value = be16_read(request->data);
    return !table_holds_bits(request->function->table) || value == COIL_ON || value == COIL_OFF;
}

/* address(2) quantity(2) byte-count(1) data */
static bool parse_write_block(struct request *request, struct body body, uint32_t count_max)
{
    if (body.size <= RANGE_SIZE || !parse_range(&request->write, body.bytes, count_max))
        return false;

    size_t data_size = packed_size(request->function->table, request->write.count);
    request->data = body.bytes + RANGE_SIZE + 1;
    return body.bytes[RANGE_SIZE] == data_size && body.size == RANGE_SIZE + 1 + data_size;
}

static bool parse_write_multiple(struct request *request, struct body body)
{
    bool bits = table_holds_bits(request->function->table);

    return parse_write_block(request, body, bits ? WRITE_BITS_MAX : WRITE_REGISTERS_MAX);
}

/* read-address(2) read-quantity(2), then a write block */
static bool parse_read_write(struct request *request, struct body body)
{
    if (body.size < RANGE_SIZE || !parse_range(&request->read, body.bytes, READ_REGISTERS_MAX))
        return false;

    struct body block = { body.bytes + RANGE_SIZE, body.size - RANGE_SIZE };
    return parse_write_block(request, block, READ_WRITE_REGISTERS_MAX);
}

/* sub-function(2) data(2 * N) */
static enum exception parse_diagnostics(struct body body)
{
    if (body.size >= 2 && be16_read(body.bytes) != DIAGNOSTICS_LOOPBACK)
        return EXCEPTION_ILLEGAL_FUNCTION;
    return require(body.size >= 2 && body.size % 2 == 0);
}

/* MEI-type(1) code(1) object(1) */
static enum exception parse_identification(struct request *request, struct body body)
{
    if (body.size >= 1 && body.bytes[0] != MEI_DEVICE_IDENTIFICATION)
        return EXCEPTION_ILLEGAL_FUNCTION;
    if (body.size != 3)
        return EXCEPTION_ILLEGAL_VALUE;

    request->identity = (struct identity_query){ .code = body.bytes[1], .object = body.bytes[2] };
    return require(body.bytes[1] >= IDENTITY_CODE_BASIC && body.bytes[1] <= IDENTITY_CODE_SINGLE);
}

enum exception request_parse(struct request *request, const uint8_t *pdu, size_t size)
{
    struct body body = { pdu + 1, size - 1 };

    *request = (struct request){ .function = function_find(pdu[0]), .pdu = pdu, .pdu_size = size };

    switch (request->function ? request->function->layout : LAYOUT_UNSUPPORTED) {
    case LAYOUT_READ:
        return require(parse_read(request, body));
    case LAYOUT_WRITE_SINGLE:
        return require(parse_write_single(request, body));
    case LAYOUT_WRITE_MULTIPLE:
        return require(parse_write_multiple(request, body));
    case LAYOUT_MASK_WRITE:
        return require(parse_one_cell(request, body, 4));
    case LAYOUT_READ_WRITE:
        return require(parse_read_write(request, body));
    case LAYOUT_DIAGNOSTICS:
        return parse_diagnostics(body);
    case LAYOUT_SERVER_ID:
        return require(body.size == 0);
    case LAYOUT_IDENTIFICATION:
        return parse_identification(request, body);
    case LAYOUT_UNSUPPORTED:
        break;
    }
    return EXCEPTION_ILLEGAL_FUNCTION;
}

void request_modify(const struct request *request, uint8_t *cells)
{
    const uint8_t *data = request->data;

    if (request->function->layout == LAYOUT_MASK_WRITE) {
        uint16_t keep = be16_read(data);
        uint16_t set = be16_read(data + 2);
        be16_write(cells, (uint16_t)((be16_read(cells) & keep) | (set & ~keep)));
    } else if (table_holds_bits(request->function->table)) {
        /* This serves function 5 too: the lowest bit of FF00 or 0000's first byte says it all. */
        for (size_t i = 0; i < request->write.count; i++)
            cells[i] = data[i / 8] >> i % 8 & 1;
    } else {
        memcpy(cells, data, (size_t)request->write.count * REGISTER_SIZE);
    }
}

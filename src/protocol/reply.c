#include "protocol/reply.h"

#include "protocol/extent.h"
#include "util/bytes.h"

static size_t encode_cells(uint8_t *body, const struct request *request, const uint8_t *cells)
{
    enum table_kind table = request->function->table;
    size_t size = packed_size(table, request->read.count);

    body[0] = (uint8_t)size;
    cells_pack(body + 1, cells, table, request->read.count);
    return 1 + size;
}

static size_t encode_status(uint8_t *body, const uint8_t *cells)
{
    body[0] = 0;
    for (int i = 0; i < STATUS_COILS_MAX; i++)
        body[0] |= (uint8_t)(cells[i] << i);
    return 1;
}

static size_t encode_records(uint8_t *body, const struct request *request, const uint8_t *cells)
{
    struct record_group group;
    uint8_t *end = body + 1;

    for (size_t offset = 0; request_next_group(request, &offset, &group);) {
        size_t size = (size_t)group.range.count * REGISTER_SIZE;
        *end++ = (uint8_t)(1 + size);
        *end++ = RECORD_TYPE;
        end = mempcpy(end, cells, size);
        cells += size;
    }
    body[0] = (uint8_t)(end - body - 1);
    return (size_t)(end - body);
}

static size_t encode_queue(uint8_t *body, const uint8_t *cells)
{
    size_t size = (1 + (size_t)be16_read(cells)) * REGISTER_SIZE;

    be16_write(body, (uint16_t)size);
    memcpy(body + 2, cells, size);
    return 2 + size;
}

size_t reply_encode(uint8_t pdu[static PDU_SIZE_MAX], const struct request *request,
                    const uint8_t *cells, const struct identity *identity)
{
    size_t echoed = request->pdu_size;

    pdu[0] = request->pdu[0];
    switch (request->function->layout) {
    case LAYOUT_READ:
    case LAYOUT_READ_WRITE:
        return 1 + encode_cells(pdu + 1, request, cells);
    case LAYOUT_SERVER_ID:
        return 1 + identity_encode_server_id(identity, pdu + 1);
    case LAYOUT_IDENTIFICATION:
        return 1 + identity_encode_objects(identity, request->identity, pdu + 1);
    case LAYOUT_STATUS:
        return 1 + encode_status(pdu + 1, cells);
    case LAYOUT_READ_RECORDS:
        return 1 + encode_records(pdu + 1, request, cells);
    case LAYOUT_FIFO:
        return 1 + encode_queue(pdu + 1, cells);
    case LAYOUT_WRITE_MULTIPLE:
        echoed = WRITE_RECEIPT_SIZE;
        break;
    default:
        break;
    }
    memcpy(pdu, request->pdu, echoed);
    return echoed;
}

size_t reply_encode_exception(uint8_t pdu[static PDU_SIZE_MAX], uint8_t function_code,
                              enum exception exception)
{
    pdu[0] = function_code | EXCEPTION_FLAG;
    pdu[1] = (uint8_t)exception;
    return 2;
}

static bool has_whole_records(const uint8_t *pdu, size_t size)
{
    size_t at = RECORDS_OFFSET;

    while (at + 1 < size && pdu[at] % 2 == 1 && pdu[at + 1] == RECORD_TYPE)
        at += 1 + (size_t)pdu[at];
    return at == size && size > RECORDS_OFFSET;
}

struct pdu_error reply_check(const uint8_t *pdu, size_t size)
{
    const struct function *function = function_find(pdu[0]);
    size_t expected = reply_extent(pdu, size);
    struct request echoed;

    if (expected == 0) {
        struct pdu_error error = request_parse(&echoed, pdu, size);
        return error.kind == PDU_ERROR_DIAGNOSTIC_DATA && !echoed.writes ? (struct pdu_error){ 0 }
                                                                         : error; /* a counter */
    }
    if (size != expected)
        return (struct pdu_error){ PDU_ERROR_SIZE, (uint16_t)size, (uint16_t)expected };

    if (function && function->layout == LAYOUT_READ_RECORDS && !has_whole_records(pdu, size))
        return (struct pdu_error){ PDU_ERROR_GROUPS, pdu[1] };

    bool reads =
        function && (function->layout == LAYOUT_READ || function->layout == LAYOUT_READ_WRITE);
    if (reads && (pdu[1] == 0 || pdu[1] % cell_size(function->table) != 0))
        return (struct pdu_error){ PDU_ERROR_DATA_SIZE, pdu[1] };
    return (struct pdu_error){ 0 };
}

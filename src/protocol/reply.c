#include "protocol/reply.h"

#include <string.h>

static size_t encode_cells(uint8_t *body, const struct request *request, const uint8_t *cells)
{
    enum table_kind table = request->function->table;
    size_t size = packed_size(table, request->read.count);
    uint8_t *data = body + 1;

    body[0] = (uint8_t)size;
    if (table_holds_bits(table)) {
        memset(data, 0, size);
        for (size_t i = 0; i < request->read.count; i++)
            data[i / 8] |= (uint8_t)(cells[i] << i % 8);
    } else {
        memcpy(data, cells, size);
    }
    return 1 + size;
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
    case LAYOUT_WRITE_MULTIPLE:
        echoed = WRITE_RECEIPT_SIZE;
        break;
    case LAYOUT_WRITE_SINGLE:
    case LAYOUT_MASK_WRITE:
    case LAYOUT_DIAGNOSTICS:
    case LAYOUT_UNSUPPORTED:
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

/* The size that a reply to function 43/14 would have, going by the lengths of its objects. */
static size_t objects_size(const uint8_t *pdu, size_t size)
{
    enum {
        HEADER_SIZE = 7
    };
    size_t end = HEADER_SIZE;

    for (unsigned left = size >= HEADER_SIZE ? pdu[HEADER_SIZE - 1] : 0; left > 0; left--)
        end += 2 + (end + 1 < size ? (size_t)pdu[end + 1] : 0);
    return end;
}

static size_t expected_size(const struct function *function, const uint8_t *pdu, size_t size)
{
    if (function->layout == LAYOUT_WRITE_MULTIPLE)
        return WRITE_RECEIPT_SIZE;
    if (function->layout == LAYOUT_IDENTIFICATION)
        return objects_size(pdu, size);
    return 2 + (size >= 2 ? (size_t)pdu[1] : 1); /* the others start with a byte count */
}

struct fault reply_check(const uint8_t *pdu, size_t size)
{
    const struct function *function = function_find(pdu[0]);
    size_t expected = 2; /* of an exception */
    struct request echoed;

    if (!(pdu[0] & EXCEPTION_FLAG)) {
        if (!function || layout_echoes(function->layout))
            return request_parse(&echoed, pdu, size);
        expected = expected_size(function, pdu, size);
    }
    if (size != expected)
        return (struct fault){ FAULT_SIZE, (uint16_t)size, (uint16_t)expected };

    bool reads =
        function && (function->layout == LAYOUT_READ || function->layout == LAYOUT_READ_WRITE);
    if (reads && (pdu[1] == 0 || pdu[1] % cell_size(function->table) != 0))
        return (struct fault){ FAULT_DATA_SIZE, pdu[1] };
    return (struct fault){ 0 };
}

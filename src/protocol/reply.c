#include "protocol/reply.h"

#include <string.h>

enum {
    EXCEPTION_FLAG = 0x80,
    WRITE_RECEIPT_SIZE = 5, /* function, address and quantity, as the request had them */
};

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

#include "protocol/transaction.h"

#include "protocol/extent.h"
#include "protocol/request.h"
#include "util/bytes.h"

enum {
    RANGE_END = 5, /* function(1) address(2) quantity(2) */
};

enum {
    WRITE_COIL = 5,
    WRITE_REGISTER = 6,
    WRITE_COILS = 15,
    WRITE_REGISTERS = 16,
    MASK_WRITE = 22,
};

static enum reply_fit exact_if(bool holds)
{
    return holds ? REPLY_EXACT : REPLY_UNUSUAL;
}

static enum reply_fit fit_cells(const struct request *request, const uint8_t *reply, size_t size)
{
    enum table_kind table = request->function->table;
    size_t expected = packed_size(table, request->read.count);

    if (size != reply_extent(reply, size))
        return REPLY_UNUSUAL;
    if (reply[1] == 2 * expected && !table_holds_bits(table))
        return REPLY_LIKELY;
    return exact_if(reply[1] == expected);
}

enum reply_fit reply_fit(const struct pdu *asked, const uint8_t *reply, size_t size)
{
    struct request request;

    if (reply[0] == (asked->bytes[0] | EXCEPTION_FLAG))
        return size == 2 && reply[1] != EXCEPTION_NONE ? REPLY_EXACT : REPLY_FOREIGN;
    if (reply[0] != asked->bytes[0])
        return REPLY_FOREIGN;
    if (request_parse(&request, asked->bytes, asked->size).kind)
        return REPLY_LIKELY;

    switch (request.function->layout) {
    case LAYOUT_READ:
    case LAYOUT_READ_WRITE:
        return fit_cells(&request, reply, size);
    case LAYOUT_WRITE_MULTIPLE:
        return exact_if(size == RANGE_END && memcmp(reply, asked->bytes, size) == 0);
    case LAYOUT_WRITE_SINGLE:
    case LAYOUT_MASK_WRITE:
    case LAYOUT_WRITE_RECORDS:
        return exact_if(size == asked->size && memcmp(reply, asked->bytes, size) == 0);
    default:
        return REPLY_LIKELY;
    }
}

bool transaction_is_confirmed(const struct transaction *transaction)
{
    const struct pdu *reply = &transaction->reply;

    return !transaction->failure.kind && reply->size > 0 &&
           reply_fit(&transaction->request, reply->bytes, reply->size) == REPLY_EXACT;
}

bool transaction_is_read(const struct transaction *transaction)
{
    const struct function *function = function_find(transaction->request.bytes[0]);

    return function && function->layout == LAYOUT_READ && transaction->request.size == RANGE_END;
}

bool transaction_may_write(const struct transaction *transaction)
{
    return request_may_write(transaction->request.bytes, transaction->request.size);
}

bool transactions_ask_the_same(const struct transaction *a, const struct transaction *b)
{
    return a->unit == b->unit && a->request.size == b->request.size &&
           memcmp(a->request.bytes, b->request.bytes, a->request.size) == 0;
}

void pdu_set(struct pdu *pdu, const uint8_t *bytes, size_t size)
{
    pdu->size = size;
    memcpy(pdu->bytes, bytes, size);
}

static void start(struct pdu *pdu, uint8_t function, uint32_t address, uint32_t word)
{
    pdu->bytes[0] = function;
    be16_write(pdu->bytes + 1, (uint16_t)address);
    be16_write(pdu->bytes + 3, (uint16_t)word);
    pdu->size = RANGE_END;
}

void pdu_encode_read(struct pdu *pdu, enum table_kind table, struct range range)
{
    static const uint8_t functions[TABLE_KIND_COUNT] = {
        [TABLE_COILS] = 1,
        [TABLE_DISCRETE_INPUTS] = 2,
        [TABLE_HOLDING_REGISTERS] = 3,
        [TABLE_INPUT_REGISTERS] = 4,
    };

    start(pdu, functions[table], range.start, range.count);
}

void pdu_encode_write(struct pdu *pdu, enum table_kind table, struct range range,
                      const uint8_t *cells, uint16_t bits)
{
    if (range.count > 1) {
        start(pdu, table == TABLE_COILS ? WRITE_COILS : WRITE_REGISTERS, range.start, range.count);
        pdu->bytes[RANGE_END] = (uint8_t)packed_size(table, range.count);
        cells_pack(pdu->bytes + RANGE_END + 1, cells, table, range.count);
        pdu->size += 1 + packed_size(table, range.count);
    } else if (table == TABLE_COILS) {
        start(pdu, WRITE_COIL, range.start, cells[0] ? COIL_ON : COIL_OFF);
    } else if (bits == UINT16_MAX) {
        start(pdu, WRITE_REGISTER, range.start, be16_read(cells));
    } else {
        start(pdu, MASK_WRITE, range.start, (uint16_t)~bits);
        be16_write(pdu->bytes + RANGE_END, be16_read(cells) & bits);
        pdu->size += REGISTER_SIZE;
    }
}

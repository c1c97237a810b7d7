/* What can be wrong with a PDU in itself, whichever device it is for. */
#pragma once

#include "protocol/modbus.h"
#include "util/text.h"

enum pdu_error_kind {
    PDU_ERROR_NONE,
    PDU_ERROR_FUNCTION,
    PDU_ERROR_SUB_FUNCTION,
    PDU_ERROR_MEI_TYPE,
    PDU_ERROR_SIZE,
    PDU_ERROR_TOO_SHORT,
    PDU_ERROR_QUANTITY,
    PDU_ERROR_BYTE_COUNT,
    PDU_ERROR_COIL_VALUE,
    PDU_ERROR_IDENTITY_CODE,
    PDU_ERROR_DIAGNOSTIC_DATA,
    PDU_ERROR_GROUPS,
    PDU_ERROR_EMPTY_GROUP,
    PDU_ERROR_REPLY_SIZE,
    PDU_ERROR_DATA_SIZE, /* of a reply */
};

struct pdu_error {
    enum pdu_error_kind kind;
    uint16_t found;
    uint16_t expected;
};

/* Whether the PDU may be valid, and only asks for something that modbusd doesn't do. */
static inline bool pdu_error_is_unsupported(struct pdu_error error)
{
    return error.kind == PDU_ERROR_FUNCTION || error.kind == PDU_ERROR_SUB_FUNCTION ||
           error.kind == PDU_ERROR_MEI_TYPE;
}

struct phrase pdu_error_explain(struct pdu_error error);

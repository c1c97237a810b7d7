/* Cuts a PDU into named fields, as far as its bytes go, whether or not it is valid. */
#pragma once

#include "protocol/request.h"

enum field_style {
    STYLE_NUMBER,
    STYLE_HEX,
    STYLE_FUNCTION,
    STYLE_EXCEPTION,
    STYLE_ADDRESS,
    STYLE_COIL_VALUE,
    STYLE_REGISTER,
    STYLE_BITS,
    STYLE_TEXT,
    STYLE_BYTES,
};

struct pdu_field {
    const char *name;
    enum field_style style;
    const uint8_t *bytes;
    size_t size;
    enum table_kind table;
    struct range cells; /* that a register or a byte of bits stands for; empty if that is unknown */
};

typedef void pdu_field_sink(void *context, const struct pdu_field *field);

/* size >= 1 */
void describe_request(const uint8_t *pdu, size_t size, pdu_field_sink *sink, void *context);

/* `asked` is the range that its request read, or empty. */
void describe_reply(const uint8_t *pdu, size_t size, struct range asked, pdu_field_sink *sink,
                    void *context);

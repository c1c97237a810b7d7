#include "protocol/wrong_protocol.h"

#include <ctype.h>

#include "protocol/mbap.h"
#include "protocol/request.h"
#include "protocol/rtu.h"
#include "util/macros.h"

enum {
    ASCII_PREFIX_SIZE = 5, /* a colon, then unit id and function in hex */
};

/* More frames may follow, since clients retry. */
static bool is_rtu(const uint8_t *bytes, size_t size)
{
    struct rtu_piece piece = rtu_next(bytes, size, &BITSET_FULL, RTU_WAIT_FOR_REPLIES);
    struct request request;

    return piece.kind == RTU_REQUEST &&
           !request_parse(&request, bytes + RTU_HEADER_SIZE, piece.size - RTU_OVERHEAD).kind;
}

static bool is_ascii(const uint8_t *bytes, size_t size)
{
    if (size < ASCII_PREFIX_SIZE || bytes[0] != ':')
        return false;
    for (size_t i = 1; i < ASCII_PREFIX_SIZE; i++) {
        if (!isxdigit(bytes[i]))
            return false;
    }
    return true;
}

/* A handshake record of some version, holding a ClientHello. */
static bool is_tls(const uint8_t *bytes, size_t size)
{
    return size >= 6 && bytes[0] == 0x16 && bytes[1] == 0x03 && bytes[2] <= 0x04 &&
           bytes[5] == 0x01;
}

static bool is_http(const uint8_t *bytes, size_t size)
{
    /* No more than the six bytes that show a frame's length to be wrong. */
    static const char *const starts[] = {
        "GET ", "HEAD ", "POST ", "PUT ", "PATCH ", "DELETE", "OPTION", "CONNEC", "PRI * ",
    };

    for (size_t i = 0; i < ARRAY_SIZE(starts); i++) {
        size_t length = strlen(starts[i]);
        if (size >= length && memcmp(bytes, starts[i], length) == 0)
            return true;
    }
    return false;
}

const char *wrong_protocol_explain(const uint8_t *bytes, size_t size)
{
    if (is_http(bytes, size))
        return "the bytes look like HTTP, but this port speaks Modbus TCP";
    if (is_tls(bytes, size))
        return "the bytes look like TLS; set the client to plain Modbus TCP";
    if (is_ascii(bytes, size))
        return "the bytes look like Modbus ASCII; set the client to Modbus TCP";
    if (is_rtu(bytes, size))
        return "the bytes look like Modbus RTU; set the client or gateway to Modbus TCP, "
               "or give this listener protocol = \"rtu-over-tcp\"";
    return NULL;
}

const char *wrong_protocol_explain_for_rtu(const uint8_t *bytes, size_t size, bool is_serial)
{
    struct frame frame;

    if (is_ascii(bytes, size))
        return "the bytes look like Modbus ASCII; set the client to RTU";
    if (is_serial)
        return "if this goes on, check the baud rate, the parity and the wiring";
    if (!rtu_has_frame_size(bytes, size) && mbap_parse(bytes, size, &frame) == MBAP_COMPLETE)
        return "the bytes look like Modbus TCP; set the client to RTU over TCP";
    return "it gets no reply";
}

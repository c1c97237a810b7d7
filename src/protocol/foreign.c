#include "protocol/foreign.h"

#include <ctype.h>

#include "protocol/request.h"
#include "util/macros.h"

enum {
    RTU_OVERHEAD = 3, /* the unit id before the PDU, the CRC after it */
    RTU_CRC_START = 0xFFFF,
    RTU_CRC_POLYNOMIAL = 0xA001,
    ASCII_PREFIX_SIZE = 5, /* a colon, then unit id and function in hex */
};

static uint16_t crc_add(uint16_t crc, uint8_t byte)
{
    crc ^= byte;
    for (int bit = 0; bit < 8; bit++)
        crc = crc & 1 ? crc >> 1 ^ RTU_CRC_POLYNOMIAL : crc >> 1;
    return crc;
}

/* The CRC over a frame and its own CRC is zero. More frames may follow, since clients retry. */
static bool is_rtu(const uint8_t *bytes, size_t size)
{
    uint16_t crc = RTU_CRC_START;
    struct request request;

    for (size_t end = 1; end <= size && end <= PDU_SIZE_MAX + RTU_OVERHEAD; end++) {
        crc = crc_add(crc, bytes[end - 1]);
        if (crc == 0 && end > RTU_OVERHEAD &&
            request_parse(&request, bytes + 1, end - RTU_OVERHEAD).kind == FAULT_NONE)
            return true;
    }
    return false;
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

const char *foreign_explain(const uint8_t *bytes, size_t size)
{
    if (is_http(bytes, size))
        return "the bytes look like HTTP, but this port speaks Modbus TCP";
    if (is_tls(bytes, size))
        return "the bytes look like TLS; set the client to plain Modbus TCP";
    if (is_ascii(bytes, size))
        return "the bytes look like Modbus ASCII; set the client to Modbus TCP";
    if (is_rtu(bytes, size))
        return "the bytes look like Modbus RTU; set the client or gateway to Modbus TCP, "
               "not RTU over TCP";
    return NULL;
}

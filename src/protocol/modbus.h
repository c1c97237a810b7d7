/* The vocabulary and limits of the Modbus Application Protocol Specification V1.1b3 (APS). */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

enum {
    PDU_SIZE_MAX = 253,    /* APS 4.1 */
    ADDRESS_SPACE = 65536, /* APS 4.4 */
    REGISTER_SIZE = 2,
    REGISTER_BITS = 16,
    UNIT_ID_COUNT = 256,

    READ_BITS_MAX = 2000,           /* APS 6.1 */
    READ_REGISTERS_MAX = 125,       /* APS 6.3 */
    WRITE_BITS_MAX = 1968,          /* APS 6.11 */
    WRITE_REGISTERS_MAX = 123,      /* APS 6.12 */
    READ_WRITE_REGISTERS_MAX = 121, /* APS 6.17 */
    QUEUE_LENGTH_MAX = 31,          /* APS 6.18 */
    RECORDS_PER_FILE = 10000,       /* APS 6.14 */
    STATUS_COILS_MAX = 8,           /* APS 6.7 */
};

enum {
    EXCEPTION_FLAG = 0x80, /* in the function code of a reply */
    COIL_ON = 0xFF00,
    COIL_OFF = 0x0000,
};

/* APS 7 */
enum exception {
    EXCEPTION_NONE = 0x00,
    EXCEPTION_ILLEGAL_FUNCTION = 0x01,
    EXCEPTION_ILLEGAL_ADDRESS = 0x02,
    EXCEPTION_ILLEGAL_VALUE = 0x03,
    EXCEPTION_DEVICE_FAILURE = 0x04,
    EXCEPTION_BUSY = 0x06,
    EXCEPTION_NO_PATH = 0x0A,      /* "gateway path unavailable" */
    EXCEPTION_UNKNOWN_UNIT = 0x0B, /* "gateway target device failed to respond" */
};

/* These numbers are in the hand-over format. */
enum table_kind {
    TABLE_COILS,
    TABLE_DISCRETE_INPUTS,
    TABLE_INPUT_REGISTERS,
    TABLE_HOLDING_REGISTERS,
    /* All of a device's files, whose numbers are the top halves of its addresses. */
    TABLE_FILE_RECORDS,
    /* No request reaches these. Each is laid out as a file of its own, which users never see. */
    TABLE_VARIABLES,
};

enum {
    TABLE_KIND_COUNT = TABLE_VARIABLES + 1
};

static inline uint32_t address_in_file(uint32_t file, uint32_t record)
{
    return file * ADDRESS_SPACE + record;
}

static inline uint32_t address_file(uint32_t address)
{
    return address / ADDRESS_SPACE;
}

/* In any other table, this is the address itself. */
static inline uint32_t address_record(uint32_t address)
{
    return address % ADDRESS_SPACE;
}

static inline bool table_has_files(enum table_kind kind)
{
    return kind == TABLE_FILE_RECORDS || kind == TABLE_VARIABLES;
}

static inline uint32_t table_size(enum table_kind kind)
{
    return kind == TABLE_FILE_RECORDS ? RECORDS_PER_FILE : ADDRESS_SPACE;
}

/* Wire addresses. A request may ask for a range that ends past the address space. */
struct range {
    uint32_t start;
    uint32_t count;
};

static inline uint32_t range_end(struct range range)
{
    return range.start + range.count;
}

static inline struct range range_intersection(struct range a, struct range b)
{
    uint32_t start = a.start > b.start ? a.start : b.start;
    uint32_t end = range_end(a) < range_end(b) ? range_end(a) : range_end(b);

    return (struct range){ start, end > start ? end - start : 0 };
}

static inline bool range_covers(struct range outer, struct range inner)
{
    return inner.start >= outer.start && range_end(inner) <= range_end(outer);
}

static inline bool table_is_writable(enum table_kind kind)
{
    return kind != TABLE_DISCRETE_INPUTS && kind != TABLE_INPUT_REGISTERS &&
           kind != TABLE_VARIABLES;
}

static inline bool table_holds_bits(enum table_kind kind)
{
    return kind == TABLE_COILS || kind == TABLE_DISCRETE_INPUTS;
}

/*
 * A cell is what one address holds: a register as its two bytes in wire order, or a bit as one
 * byte that is 0 or 1. CELLS_SIZE_MAX bytes hold the cells of any one request.
 */
enum {
    CELLS_SIZE_MAX = READ_BITS_MAX
};

static inline size_t cell_size(enum table_kind kind)
{
    return table_holds_bits(kind) ? 1 : REGISTER_SIZE;
}

/*
 * From their form in a PDU. This serves function 5 too: FF00's first byte has its lowest bit set.
 */
static inline void cells_unpack(uint8_t *cells, const uint8_t *data, enum table_kind kind,
                                size_t count)
{
    if (!table_holds_bits(kind))
        memcpy(cells, data, count * REGISTER_SIZE);
    for (size_t i = 0; table_holds_bits(kind) && i < count; i++)
        cells[i] = data[i / 8] >> i % 8 & 1;
}

/* The bytes that `count` cells take in a PDU, where bits travel eight to a byte. */
static inline size_t packed_size(enum table_kind kind, size_t count)
{
    return table_holds_bits(kind) ? (count + 7) / 8 : count * REGISTER_SIZE;
}

static inline void cells_pack(uint8_t *data, const uint8_t *cells, enum table_kind kind,
                              size_t count)
{
    if (!table_holds_bits(kind)) {
        memcpy(data, cells, count * REGISTER_SIZE);
        return;
    }
    memset(data, 0, packed_size(kind, count));
    for (size_t i = 0; i < count; i++)
        data[i / 8] |= (uint8_t)(cells[i] << i % 8);
}

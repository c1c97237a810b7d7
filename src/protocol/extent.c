#include "protocol/extent.h"

#include "protocol/request.h"
#include "util/bytes.h"

enum {
    OBJECTS_HEADER_SIZE = 7
};

static struct extent exact(size_t size, bool is_valid)
{
    return (struct extent){ is_valid && size <= PDU_SIZE_MAX ? EXTENT_EXACT : EXTENT_NONE, size };
}

/* Its header ends in quantity(2) byte-count(1). */
static struct extent block_extent(const uint8_t *pdu, size_t size, size_t header,
                                  enum table_kind table)
{
    if (size < header)
        return (struct extent){ EXTENT_HEADER, header };
    return exact(header + pdu[header - 1],
                 pdu[header - 1] == packed_size(table, be16_read(pdu + header - 3)));
}

static struct extent records_extent(const uint8_t *pdu, size_t size)
{
    if (size <= RECORDS_OFFSET)
        return (struct extent){ EXTENT_HEADER, RECORDS_OFFSET + 1 };
    return exact(RECORDS_OFFSET + (size_t)pdu[1],
                 pdu[1] >= RECORD_HEADER_SIZE && pdu[RECORDS_OFFSET] == RECORD_TYPE);
}

struct extent request_extent(const uint8_t *pdu, size_t size)
{
    static const size_t fixed[LAYOUT_COUNT] = {
        [LAYOUT_READ] = 5,   [LAYOUT_WRITE_SINGLE] = 5, [LAYOUT_MASK_WRITE] = 7,
        [LAYOUT_FIFO] = 3,   [LAYOUT_SERVER_ID] = 1,    [LAYOUT_IDENTIFICATION] = 4,
        [LAYOUT_STATUS] = 1, [LAYOUT_EVENT_COUNT] = 1,  [LAYOUT_EVENT_LOG] = 1,
    };
    const struct function *function = function_find(pdu[0]);

    switch (function ? function->layout : LAYOUT_UNSUPPORTED) {
    case LAYOUT_UNSUPPORTED:
        return (struct extent){ EXTENT_OPEN, 1 };
    case LAYOUT_DIAGNOSTICS:
        return size >= 3 && be16_read(pdu + 1) != DIAGNOSTIC_LOOPBACK
                   ? exact(5, true)
                   : (struct extent){ EXTENT_OPEN, 3 };
    case LAYOUT_WRITE_MULTIPLE:
        return block_extent(pdu, size, 6, function->table);
    case LAYOUT_READ_WRITE:
        return block_extent(pdu, size, 10, function->table);
    case LAYOUT_READ_RECORDS:
    case LAYOUT_WRITE_RECORDS:
        return records_extent(pdu, size);
    default:
        return exact(fixed[function->layout], true);
    }
}

/* Of a reply to function 43/14, going by the lengths of its objects. */
static size_t objects_size(const uint8_t *pdu, size_t size)
{
    size_t end = OBJECTS_HEADER_SIZE;

    for (unsigned left = size >= end ? pdu[end - 1] : 0; left > 0; left--)
        end += 2 + (end + 1 < size ? (size_t)pdu[end + 1] : 0);
    return end;
}

size_t reply_extent(const uint8_t *pdu, size_t size)
{
    const struct function *function = function_find(pdu[0]);

    if (pdu[0] & EXCEPTION_FLAG)
        return 2;
    if (!function || layout_echoes(function->layout))
        return 0;

    switch (function->layout) {
    case LAYOUT_STATUS:
        return 2;
    case LAYOUT_WRITE_MULTIPLE:
    case LAYOUT_EVENT_COUNT:
        return 5;
    case LAYOUT_FIFO:
        return 3 + (size >= 3 ? (size_t)be16_read(pdu + 1) : 2);
    case LAYOUT_IDENTIFICATION:
        return objects_size(pdu, size);
    default: /* a byte count comes first */
        return 2 + (size >= 2 ? (size_t)pdu[1] : 1);
    }
}

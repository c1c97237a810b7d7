/* How long a PDU is going to be, from as much of its start as has come. size >= 1. */
#pragma once

#include "protocol/modbus.h"

struct extent {
    enum {
        EXTENT_NONE, /* its header contradicts itself */
        EXTENT_EXACT,
        EXTENT_HEADER, /* it has at least this size, and its header is yet to come */
        EXTENT_OPEN,   /* it has at least this size, and nothing in it says more */
    } kind;
    size_t size;
};

struct extent request_extent(const uint8_t *pdu, size_t size);

/*
 * A result above `size` is a lower bound. 0 if it echoes its request, or its function is
 * unknown.
 */
size_t reply_extent(const uint8_t *pdu, size_t size);

/*
 * Explains one Modbus TCP or RTU frame as JSON: whether it is a request or a reply, its fields, and
 * what is wrong with it.
 */
#pragma once

#include "protocol/reply.h"
#include "util/json.h"

/*
 * The last request seen. It shows whether a frame that could be either is a request or a reply, and
 * gives a reply's values their addresses.
 */
struct conversation {
    bool only_rtu;
    bool waiting;
    uint16_t transaction;
    uint8_t function;
    struct range read;
    uint8_t unit;
    uint8_t echo[WRITE_RECEIPT_SIZE]; /* what a write's reply must start with */
};

/*
 * Takes the first frame in `bytes`, or all of them if they aren't one, and says how many in `used`.
 */
struct json_object *dissect(struct conversation *conversation, const uint8_t *bytes, size_t size,
                            size_t *used);

/*
 * Whether the bytes are RTU frames, if perhaps with a bad CRC, rather than the start of a TCP one.
 */
bool looks_like_rtu(const uint8_t *bytes, size_t size);

/*
 * One Modbus TCP or RTU frame, explained as JSON: what it is, its fields, and what is wrong with
 * it.
 */
#pragma once

#include "protocol/reply.h"
#include "util/json.h"

/* The last request seen, which tells a reply from its twin and gives its values their addresses. */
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

/*
 * Modbus RTU framing: unit id, PDU, CRC. By the specification silence ends a frame, but USB
 * adapters and TCP neither keep silences nor refrain from making them. So a frame is found by the
 * length that its function implies, and proved by its CRC.
 */
#pragma once

#include "protocol/frame.h"
#include "util/bitset.h"
#include "util/text.h"

enum {
    RTU_HEADER_SIZE = 1,
    RTU_CRC_SIZE = 2,
    RTU_OVERHEAD = RTU_HEADER_SIZE + RTU_CRC_SIZE,
    RTU_FRAME_SIZE_MIN = RTU_OVERHEAD + 1,
    RTU_FRAME_SIZE_MAX = RTU_OVERHEAD + PDU_SIZE_MAX,
    RTU_STRAYS_MAX = RTU_FRAME_SIZE_MIN - 1, /* bytes around a frame that are no damaged message */
};

enum rtu_kind {
    RTU_REQUEST,
    RTU_REPLY, /* another device's */
    RTU_NOISE,
    RTU_INCOMPLETE,
};

/* Which unfinished frames to wait for when a whole frame follows, which may be just their data. */
enum rtu_wait_policy {
    RTU_WAIT_FOR_NONE,     /* the line has fallen silent */
    RTU_WAIT_FOR_REQUESTS, /* those whose header is valid */
    RTU_WAIT_FOR_REPLIES,  /* and unfinished replies too */
};

struct rtu_piece {
    enum rtu_kind kind;
    size_t size;
};

static inline bool rtu_is_frame(struct rtu_piece piece)
{
    return piece.kind == RTU_REQUEST || piece.kind == RTU_REPLY;
}

/* Over a frame and its own CRC it is zero. */
uint16_t rtu_crc(const uint8_t *bytes, size_t size);

/*
 * What stands at the start of `bytes`. A frame that could be either is a request if its unit is one
 * of `ours`. RTU_INCOMPLETE is always less than the largest frame.
 */
struct rtu_piece rtu_next(const uint8_t *bytes, size_t size, const struct bitset *ours,
                          enum rtu_wait_policy wait_policy);

/* Where a request for one of `ours` starts that ends just where the bytes do, or else 0. */
size_t rtu_find_last_request(const uint8_t *bytes, size_t size, const struct bitset *ours);

/* How many of the first bytes are 00 or FF, as a driver makes when it takes or leaves the line. */
size_t rtu_count_strays(const uint8_t *bytes, size_t size);

/* Whether the size is the one that its function implies, whatever the CRC. */
bool rtu_has_frame_size(const uint8_t *bytes, size_t size);

/* size >= RTU_FRAME_SIZE_MIN */
struct frame rtu_frame(const uint8_t *bytes, size_t size);

/* What is wrong with bytes that are no frame. */
struct phrase rtu_explain(const uint8_t *bytes, size_t size);

/* Frames the reply PDU that is already at `reply + RTU_HEADER_SIZE`. Returns the frame's size. */
size_t rtu_finish_reply(uint8_t *reply, const struct frame *request, size_t pdu_size);

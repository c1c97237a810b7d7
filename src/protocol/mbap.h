/* Modbus TCP framing: the MBAP header that puts a PDU on a byte stream. */
#pragma once

#include "protocol/frame.h"
#include "util/text.h"

enum {
    MBAP_HEADER_SIZE = 7,
    MBAP_FRAME_SIZE_MIN = MBAP_HEADER_SIZE + 1,
    MBAP_FRAME_SIZE_MAX = MBAP_HEADER_SIZE + PDU_SIZE_MAX,

    /* The length field counts the unit id and the PDU. */
    MBAP_LENGTH_MIN = 2,
    MBAP_LENGTH_MAX = 1 + PDU_SIZE_MAX,
};

enum mbap_status {
    MBAP_COMPLETE,
    MBAP_INCOMPLETE,
    MBAP_OTHER_PROTOCOL, /* a whole frame, but not Modbus: skip it */
    MBAP_BAD_LENGTH,     /* where the next frame starts can no longer be known */
};

/* Finds the frame at the start of `bytes`. After MBAP_BAD_LENGTH, `length` holds the bad value. */
enum mbap_status mbap_parse(const uint8_t *bytes, size_t size, struct frame *frame);

/* What is wrong with bytes for which mbap_parse() gave MBAP_BAD_LENGTH or MBAP_OTHER_PROTOCOL. */
struct phrase mbap_explain(enum mbap_status status, const struct frame *frame);

/* Heads the reply PDU that is already at `reply + MBAP_HEADER_SIZE`. Returns the frame's size. */
size_t mbap_finish_reply(uint8_t *reply, const struct frame *request, size_t pdu_size);

/* Request PDUs: every check that can be made without knowing the device. */
#pragma once

#include "protocol/fault.h"
#include "protocol/function.h"
#include "protocol/identity.h"

/* Points into the PDU that it was parsed from. */
struct request {
    const struct function *function;
    const uint8_t *pdu;
    size_t pdu_size;
    struct range read;  /* empty unless the function reads cells */
    struct range write; /* empty unless it writes them */
    const uint8_t *data;
    struct identity_query identity;
};

/* Checks the function, then length, quantity, byte count and coil value. size >= 1. */
struct fault request_parse(struct request *request, const uint8_t *pdu, size_t size);

/* Turns the present cells of `request->write` into those that the request asks for. */
void request_modify(const struct request *request, uint8_t *cells);

/* The bits of each register that the request writes: all of them, but for a mask write. */
uint16_t request_written_bits(const struct request *request);

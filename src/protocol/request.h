/* Request PDUs: every check that can be made without knowing the device. */
#pragma once

#include "protocol/function.h"
#include "protocol/identity.h"
#include "protocol/pdu_error.h"

/*
 * Function 8's sub-functions. Not 3, which is for Modbus ASCII, nor 4, with which any client could
 * silence us.
 */
enum diagnostic {
    DIAGNOSTIC_LOOPBACK = 0,
    DIAGNOSTIC_RESTART = 1,
    DIAGNOSTIC_REGISTER = 2,
    DIAGNOSTIC_CLEAR = 10,
    DIAGNOSTIC_BUS_MESSAGES = 11,
    DIAGNOSTIC_BUS_ERRORS = 12,
    DIAGNOSTIC_EXCEPTIONS = 13,
    DIAGNOSTIC_MESSAGES = 14,
    DIAGNOSTIC_UNANSWERED = 15,
    DIAGNOSTIC_OVERRUNS = 18, /* after the counts of NAK and busy */
    DIAGNOSTIC_CLEAR_OVERRUNS = 20,
};

enum {
    RESTART_CLEARS_LOG = 0xFF00,

    /*
     * Functions 20 and 21: byte-count(1), then groups of type(1) file(2) record(2) count(2) data.
     */
    RECORDS_OFFSET = 2,
    RECORD_HEADER_SIZE = 7,
    RECORD_TYPE = 6,
    RECORD_GROUPS_MAX = PDU_SIZE_MAX / RECORD_HEADER_SIZE,
};

struct record_group {
    uint8_t type;
    struct range range;
    const uint8_t *data; /* of a write */
};

/* Points into the PDU that it was parsed from. */
struct request {
    const struct function *function;
    const uint8_t *pdu;
    size_t pdu_size;
    struct range read;  /* empty unless the function reads cells */
    struct range write; /* empty unless it writes them */
    const uint8_t *data;
    struct identity_query identity;
    enum diagnostic diagnostic;
    bool writes; /* it changes something, for access rules */
};

/* Checks the function, then length, quantity, byte count and coil value. size >= 1. */
struct pdu_error request_parse(struct request *request, const uint8_t *pdu, size_t size);

/* Turns the present cells of `request->write` into those that the request asks for. */
void request_modify(const struct request *request, uint8_t *cells);

/* The bits of each register that the request writes: all of them, but for a mask write. */
uint16_t request_written_bits(const struct request *request);

/* Walks the groups of function 20 or 21, from an `offset` of 0, for as long as they are whole. */
bool request_next_group(const struct request *request, size_t *offset, struct record_group *group);

/* Whether it is a valid request that writes. */
bool request_is_write(const uint8_t *pdu, size_t size);

/* Whether it is not known to leave a device as it is. A function that we don't know may write. */
bool request_may_write(const uint8_t *pdu, size_t size);

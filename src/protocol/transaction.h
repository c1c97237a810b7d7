/* One request to an upstream device, and what came of it. It is plain data, and may be copied. */
#pragma once

#include "protocol/failure.h"
#include "protocol/mbap.h"
#include "util/usec.h"

struct pdu {
    size_t size;
    uint8_t bytes[PDU_SIZE_MAX];
};

struct wire_bytes {
    size_t size;
    uint8_t bytes[MBAP_FRAME_SIZE_MAX];
};

struct transaction {
    uint8_t unit;
    bool needs_exact_reply; /* modbusd acts on the reply, and doesn't just pass it on */
    struct pdu request;

    struct pdu reply; /* empty after a broadcast, and after any failure but an exception */
    struct failure failure;

    /* For the trace. */
    bool is_cached;             /* the reply was fetched for another request */
    struct wire_bytes sent;     /* empty if it was not sent */
    struct wire_bytes received; /* the reply's frame, or else the last that came in its place */
    usec_t response_time;
};

/* How well a reply fits its request, from worst to best. */
enum reply_fit {
    REPLY_FOREIGN, /* it is for another function */
    REPLY_UNUSUAL, /* its size or its echo is not what the specification says */
    REPLY_LIKELY,  /* it has 32-bit registers, or we don't know what its function returns */
    REPLY_EXACT,   /* or an exception */
};

/* size >= 1 */
enum reply_fit reply_fit(const struct pdu *asked, const uint8_t *reply, size_t size);

/* Whether the device has carried it out, and its reply is as the specification says. */
bool transaction_is_confirmed(const struct transaction *transaction);

/* Functions 1 to 4. Only these are ever sent again, or answered from a cache. */
bool transaction_is_read(const struct transaction *transaction);

/* Whether it is anything but a valid request that changes nothing. */
bool transaction_may_write(const struct transaction *transaction);

bool transactions_ask_the_same(const struct transaction *a, const struct transaction *b);

void pdu_set(struct pdu *pdu, const uint8_t *bytes, size_t size);

/* These make a request. The range must fit into one. */
void pdu_encode_read(struct pdu *pdu, enum table_kind table, struct range range);

/* With only some `bits` of one register, that is function 22. */
void pdu_encode_write(struct pdu *pdu, enum table_kind table, struct range range,
                      const uint8_t *cells, uint16_t bits);

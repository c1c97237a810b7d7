/* Reply PDUs. Each function fills `pdu` and returns its size. */
#pragma once

#include "protocol/request.h"

enum {
    WRITE_RECEIPT_SIZE = 5, /* function, address and quantity, as the request had them */
};

/*
 * For a request that was carried out. `cells` holds all that it reads, in order. Functions 8, 11
 * and 12 are diagnostics_encode()'s.
 */
size_t reply_encode(uint8_t pdu[static PDU_SIZE_MAX], const struct request *request,
                    const uint8_t *cells, const struct identity *identity);

size_t reply_encode_exception(uint8_t pdu[static PDU_SIZE_MAX], uint8_t function_code,
                              enum exception exception);

/* Whether a reply from anywhere is valid in itself. size >= 1. */
struct pdu_error reply_check(const uint8_t *pdu, size_t size);

/* Why a request to an upstream device has no normal reply. */
#pragma once

#include "protocol/modbus.h"
#include "util/text.h"

enum failure_kind {
    FAILURE_NONE,
    FAILURE_EXCEPTION, /* the device's own */
    FAILURE_WITHDRAWN, /* unsent, by a reload: its owner must check it again */
    FAILURE_QUEUE_FULL,

    FAILURE_NO_HOST, /* from here on, there is no path to the device */
    FAILURE_NO_CONNECTION,
    FAILURE_NO_PORT,
    FAILURE_TURNED_AWAY,
    FAILURE_NOT_READY,
    FAILURE_BROADCAST_READ,

    FAILURE_WAITED, /* from here on, the device has not answered */
    FAILURE_ABANDONED,
    FAILURE_UNIT_DOWN,

    FAILURE_TIMEOUT, /* from here on, though it was sent */
    FAILURE_UNFINISHED,
    FAILURE_OTHER_UNIT,
    FAILURE_MISMATCH,
    FAILURE_CRC,
    FAILURE_HEADER,
    FAILURE_TRANSACTION_ID,
    FAILURE_ECHO,
    FAILURE_NO_ECHO,
    FAILURE_CLOSED,
    FAILURE_STOPPED,
};

/* All-zero stands for none. */
struct failure {
    enum failure_kind kind;
    int detail; /* the exception's code, the other unit's id, or a connection's errno */
};

#define WRITE_IN_DOUBT "; the write may have been carried out, and is not sent again"

/* Whether the device may have carried the request out all the same. */
static inline bool failure_leaves_doubt(struct failure failure)
{
    return failure.kind >= FAILURE_TIMEOUT;
}

/* What a client is told. */
enum exception failure_exception(struct failure failure);

/* "the device did not reply in time" */
struct phrase failure_explain(struct failure failure);

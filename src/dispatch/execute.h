/*
 * The checks of a valid and permitted request against a device's tables, and its reads and writes.
 */
#pragma once

#include "dispatch/refusal.h"
#include "map/write/commit_queue.h"
#include "protocol/request.h"

struct execution {
    struct map *map;
    const struct device *device;
    const struct request *request;
    struct origin origin;
    usec_t now;
    struct commit_queue *commit_queue; /* takes the writes, if it is set */
};

/* Makes the request's writes if every check passes. */
struct refusal execute(const struct execution *execution);

/* The reply to a request that has passed, for any function but 8, 11 and 12. Returns its size. */
size_t execute_reply(const struct device *device, const struct request *request,
                     uint8_t reply[static PDU_SIZE_MAX]);

/* The range that a request writes first, which may be empty. */
struct range execute_first_write(const struct request *request);

/* After function 23 has written: whether what it reads is stale, now that formulas have followed.
 */
struct refusal execute_check_reply(const struct device *device, const struct request *request,
                                   usec_t now);

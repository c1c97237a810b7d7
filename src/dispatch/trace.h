/* What a tracer is given: each frame, with its reply. */
#pragma once

#include "dispatch/refusal.h"
#include "protocol/transport.h"

enum exchange_kind {
    EXCHANGE_REQUEST,
    EXCHANGE_STRAY,     /* bytes that are no frame */
    EXCHANGE_OVERHEARD, /* a frame on a bus that is not for us to answer */
    EXCHANGE_OWN, /* a poll or a local write; it has only a time, a device and a transaction */
};

/* One frame and its reply, which may be empty. Only a request has a refusal. */
struct exchange {
    enum exchange_kind kind;
    enum transport transport;
    const struct endpoint *client;
    const char *listener; /* its name, which is the map's; or NULL */
    usec_t time;
    const uint8_t *request;
    size_t request_size;
    const uint8_t *reply;
    size_t reply_size;
    const struct refusal *refusal;
    const struct device *device;           /* NULL if none has the unit id */
    usec_t pause;                          /* since the client's last request */
    const struct transaction *transaction; /* NULL unless it was for a remote device */
};

struct tracer {
    void (*on_exchange)(struct tracer *tracer, const struct exchange *exchange);
};

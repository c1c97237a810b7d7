/* What is known of one client, whatever carries its requests, and who hears of its exchanges. */
#pragma once

#include "dispatch/answer.h"
#include "map/lateness.h"
#include "protocol/frame.h"
#include "protocol/transport.h"
#include "util/log_limiter.h"

struct counts {
    uint64_t requests;
    uint64_t refusals;
};

struct past_refusal {
    usec_t time;
    struct refusal refusal;
};

struct client {
    struct endpoint address;
    enum transport transport;
    int listener;                    /* its index in the config, or NO_LISTENER */
    struct diagnostics *diagnostics; /* NULL for the dispatcher's */
    bool warned;                     /* it has been told on for sending something else */
    size_t n_reported;    /* RTU bytes at the start of its input that have been counted as noise */
    size_t n_held;        /* RTU bytes there that an earlier turn has left unanswered */
    bool is_broadcasting; /* its parked write is a broadcast */
    uint8_t broadcast_unit; /* the device that this has come to */
    const char *role;       /* NULL without one; it lasts as long as the connection */
    struct grant grant;
    usec_t connected;
    usec_t last_request;
    usec_t waiting_since; /* its unanswered input may be this old; 0 if that has just come */
    bool (*has_hung_up)(const struct client *client); /* NULL if there is no telling */
    struct counts counts;
    struct usage usage;
    uint64_t refusals_logged; /* by refusal_class() */
    struct past_refusal last_refusal;
};

typedef void client_visitor(void *context, const struct client *client);

enum exchange_kind {
    EXCHANGE_REQUEST,
    EXCHANGE_STRAY,     /* bytes that are no frame */
    EXCHANGE_OVERHEARD, /* a frame on a bus that is not for us to answer */
};

/* One frame and its reply, which may be empty. Only a request has a refusal. */
struct exchange {
    enum exchange_kind kind;
    enum transport transport;
    const struct endpoint *client;
    usec_t time;
    const uint8_t *request;
    size_t request_size;
    const uint8_t *reply;
    size_t reply_size;
    const struct refusal *refusal;
    const struct device *device; /* NULL if none has the unit id */
    usec_t pause;                /* since the client's last request */
};

struct tracer {
    void (*on_exchange)(struct tracer *tracer, const struct exchange *exchange);
};

/* A class of refusal that an address has lately had logged, on whichever connection. */
struct repeat {
    struct in6_addr host;
    uint64_t class;
    usec_t since;
    unsigned count;
};

/* For the metrics. */
struct totals {
    struct function_counts for_no_device;
    uint64_t exceptions[EXCEPTION_UNKNOWN_UNIT + 1];
    uint64_t denied_requests;
    uint64_t denied_datagrams;
    uint64_t crc_errors;
    uint64_t accepted;
};

/* What serves every client. */
struct dispatcher {
    struct map *map;
    struct commit_queue *commit_queue;
    struct log_limiter *log_limiter;
    struct tracer *tracer; /* NULL while nobody listens */
    struct counts counts;
    struct endpoint last_refused; /* who may have gone since */
    struct past_refusal last_refusal;
    struct repeat repeats[64];
    struct totals totals;
    struct diagnostics diagnostics; /* of all clients on the network */
};

static inline struct diagnostics *client_diagnostics(const struct client *client,
                                                     struct dispatcher *dispatcher)
{
    return client->diagnostics ? client->diagnostics : &dispatcher->diagnostics;
}

static inline bool client_is_late(const struct client *client, usec_t waited)
{
    return waited > WAIT_MAX ||
           (waited > WAIT_MAX_AFTER_HANG_UP && client->has_hung_up && client->has_hung_up(client));
}

static inline struct request_context client_request_context(const struct client *client,
                                                            struct dispatcher *dispatcher,
                                                            const struct frame *frame, usec_t now)
{
    usec_t waited = client->waiting_since > 0 ? usec_until(now, client->waiting_since) : 0;

    return (struct request_context){
        .unit = frame->unit,
        .pdu = frame->pdu,
        .size = frame->pdu_size,
        .client = &client->address,
        .time = now,
        .grant = &client->grant,
        .diagnostics = client_diagnostics(client, dispatcher),
        .is_broadcast = frame->is_broadcast,
        .waited = waited,
        .is_late = !frame->has_begun && client_is_late(client, waited),
    };
}

/* Counts follow a device's name into the new map. */
void dispatcher_change_map(struct dispatcher *dispatcher, struct map *map);

/* Works out its grant. */
void client_apply_rules(struct client *client, const struct dispatcher *dispatcher);

/* Whether the rules give it anything of the device, which may be NULL. */
bool client_reaches(const struct client *client, const struct dispatcher *dispatcher,
                    const struct device *device);

/* After the dispatcher has a new map. */
void client_reconfigure(struct client *client, const struct dispatcher *dispatcher, int listener);

/*
 * Answers, counts, logs and traces a request. `reply` has room for a frame, and `size` may come
 * back as 0. Returns false, having done nothing, if it is a write that must be parked.
 */
bool client_answer(struct client *client, struct dispatcher *dispatcher, const struct frame *frame,
                   usec_t now, const struct refusal *outcome, uint8_t *reply, size_t *size);

void client_trace(const struct client *client, const struct dispatcher *dispatcher,
                  enum exchange_kind kind, const uint8_t *bytes, size_t size, usec_t now);
void client_overhear(const struct client *client, struct dispatcher *dispatcher,
                     const struct frame *frame, usec_t now);

/* Counts, logs and traces a request for one of our devices that its master no longer waits for. */
void client_abandon(const struct client *client, struct dispatcher *dispatcher,
                    const struct frame *frame, usec_t now, const char *reason);

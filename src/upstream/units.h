/*
 * What a link has learned of each unit on it. A unit that keeps missing its replies is down: its
 * requests fail at once, but for a probe now and then, so that the others keep their rate.
 */
#pragma once

#include "protocol/transaction.h"
#include "util/bitset.h"

enum {
    MISSES_UNTIL_DOWN = 3
};

struct unit {
    uint64_t n_requests; /* that were sent */
    uint64_t n_replies;
    uint64_t n_exceptions; /* among those */
    uint64_t n_timeouts;
    uint64_t n_errors;    /* other failures of what was sent */
    usec_t response_time; /* the last */
    usec_t response_time_sum;
    struct failure last_failure;
    usec_t last_failure_time;

    unsigned n_misses; /* timeouts in a row */
    bool is_failing;   /* its last request got no reply */
    usec_t probe_due;
    usec_t quiet_until; /* RTU: a late reply may come until then, and would pass for the next */
};

/* All-zero is ready. */
struct units {
    struct unit of[UNIT_ID_COUNT];
    struct bitset answering; /* those whose last request on this connection got a reply */
    unsigned n_down;
    unsigned n_misses; /* in a row on this connection, of any unit */
};

static inline bool unit_is_down(const struct unit *unit)
{
    return unit->n_misses >= MISSES_UNTIL_DOWN;
}

static inline bool unit_refuses(const struct unit *unit, usec_t now)
{
    return unit_is_down(unit) && now < unit->probe_due;
}

/* `timeout` is the link's. */
void units_note_sent(struct units *units, uint8_t id, usec_t timeout, usec_t now);
void units_note_end(struct units *units, const struct transaction *transaction, bool has_timed_out,
                    usec_t timeout, usec_t now);

/* With `is_back`, the device may have been restarted, so every unit is worth a probe. */
void units_note_connection(struct units *units, bool is_back);

/* Whether the connection has been silent for so long that it may be dead, and not just a unit. */
bool units_doubt_connection(const struct units *units);

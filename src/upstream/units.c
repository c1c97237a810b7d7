#include "upstream/units.h"

#include <sys/param.h>

#define PROBE_INTERVAL_MAX (60 * USEC_PER_SECOND)

enum {
    TIMEOUTS_BETWEEN_PROBES = 15, /* so that probes take a sixteenth of the link's time */
    MISSES_DESPITE_OTHERS = 10,
};

static bool has_answering_unit(const struct units *units)
{
    return !bitset_is_empty(&units->answering);
}

/* If no unit answers, a probe is in nobody's way. */
static usec_t probe_interval(const struct units *units, usec_t timeout)
{
    usec_t for_one = TIMEOUTS_BETWEEN_PROBES * timeout;

    return has_answering_unit(units)
               ? MAX(for_one, MIN(for_one * units->n_down, PROBE_INTERVAL_MAX))
               : timeout;
}

void units_note_sent(struct units *units, uint8_t id, usec_t timeout, usec_t now)
{
    units->of[id].n_requests++;
    units->of[id].probe_due = now + timeout;
}

void units_note_end(struct units *units, const struct transaction *transaction, bool has_timed_out,
                    usec_t timeout, usec_t now)
{
    struct unit *unit = &units->of[transaction->unit];

    units->n_down -= unit_is_down(unit);
    unit->is_failing = transaction->reply.size == 0;
    if (!unit->is_failing) {
        unit->n_replies++;
        unit->n_exceptions += transaction->failure.kind == FAILURE_EXCEPTION;
        unit->response_time = transaction->response_time;
        unit->response_time_sum += transaction->response_time;
        unit->n_misses = units->n_misses = 0;
        bitset_add(&units->answering, transaction->unit);
    } else if (has_timed_out) {
        unit->n_timeouts++;
        unit->n_misses = MIN(unit->n_misses + 1, MISSES_UNTIL_DOWN);
        units->n_misses++;
        bitset_remove(&units->answering, transaction->unit);
    } else {
        unit->n_errors++;
    }
    units->n_down += unit_is_down(unit);

    if (unit_is_down(unit))
        unit->probe_due = now + probe_interval(units, timeout);
    if (transaction->failure.kind) {
        unit->last_failure = transaction->failure;
        unit->last_failure_time = now;
    }
}

void units_note_connection(struct units *units, bool is_back)
{
    units->answering = (struct bitset){ 0 };
    units->n_misses = 0;
    for (size_t id = 0; is_back && id < UNIT_ID_COUNT; id++)
        units->of[id].probe_due = 0;
}

bool units_doubt_connection(const struct units *units)
{
    return units->n_misses >=
           (has_answering_unit(units) ? MISSES_DESPITE_OTHERS : MISSES_UNTIL_DOWN);
}

#include "map/staleness.h"

static struct stale_cause with_age(struct stale_cause cause, usec_t now)
{
    if (cause.kind == STALE_TOO_OLD)
        cause.age = usec_until(now, point_state(cause.point)->ages[cause.index].written);
    return cause;
}

struct stale_cause stale_cause_of(struct point *point, uint32_t index, usec_t now)
{
    const struct age *ages = point_state(point)->ages;
    struct stale_cause cause = { .point = point };

    if (!ages || !age_is_stale(&ages[index]))
        return (struct stale_cause){ 0 };
    if (ages[index].fresh)
        cause = point_formula_state(point)->cause;
    else if (ages[index].expired_as)
        cause.kind = ages[index].expired_as;
    else
        cause.kind =
            ages[index].written > 0 && point->max_age > 0 ? STALE_TOO_OLD : STALE_UNWRITTEN;

    if (cause.point == point)
        cause.index = index;
    return with_age(cause, now);
}

struct stale_cause stale_cause_of_pause(const struct point *point, usec_t now)
{
    return with_age(point_formula_state(point)->cause, now);
}

static struct phrase describe_misfit(const struct stale_cause *cause)
{
    const struct point *point = cause->point;

    return phrase_format("its formula gives %s, but it takes %s",
                         point->type == TYPE_STRING
                             ? "longer text"
                             : number_format(number_from_double(cause->result)).text,
                         point_expectation(point, cause->fit).text);
}

static struct phrase describe_unpolled(const struct stale_cause *cause)
{
    const struct remote *remote = cause->point->device->remote;
    struct phrase phrase =
        cause->kind == STALE_TOO_OLD
            ? phrase_format("last read from %s %.3f s before, with a max_age of %g s",
                            remote->upstream_name, usec_to_seconds(cause->age),
                            usec_to_seconds(cause->point->max_age))
            : phrase_format("it %s from %s",
                            cause->kind == STALE_POLL_FAILED ? "could not be read"
                                                             : "has no value yet",
                            remote->upstream_name);

    if (remote->last_failure.kind)
        phrase_append(&phrase, ": %s", failure_explain(remote->last_failure).text);
    return phrase;
}

struct phrase stale_cause_describe(const struct stale_cause *cause)
{
    static const char *const errors[] = {
        [STALE_DIVISION_BY_ZERO] = "has a division by zero",
        [STALE_NOT_A_NUMBER] = "has a result that is not a number (NaN)",
        [STALE_OVERFLOW] = "has an overflow",
        [STALE_NOT_WHOLE] = "has a bit operation on a fraction",
        [STALE_NEGATIVE_SHIFT] = "has a shift by a negative count",
    };
    const struct point *point = cause->point;

    if (point_is_polled(point) && (cause->kind == STALE_UNWRITTEN || cause->kind == STALE_TOO_OLD ||
                                   cause->kind == STALE_POLL_FAILED))
        return describe_unpolled(cause);

    switch (cause->kind) {
    case STALE_POLL_REFUSED:
        return phrase_format("the remote device refuses to have it read");
    case STALE_WRITE_IN_DOUBT:
        return phrase_format("a write to it was not acknowledged, and it has not been read since");
    case STALE_INVALID:
        return phrase_format("the remote device gives the number that stands for no value");
    case STALE_UNWRITTEN:
        return phrase_format(point->max_age > 0 ? "it has a max_age, and has not been written yet"
                             : point_is_written(point) ? "it has had no valid value since the start"
                                                       : "it has not been written yet");
    case STALE_TOO_OLD:
        return phrase_format("last written %.3f s before, with a max_age of %g s",
                             usec_to_seconds(cause->age), usec_to_seconds(point->max_age));
    case STALE_BROKER_LOST:
        return phrase_format("the broker was away for %d s, and no message has come since",
                             BROKER_OUTAGE_SECONDS);
    case STALE_REJECTED:
        return phrase_format("its last message had no value that it takes");
    case STALE_NOT_VALID:
        return phrase_format("its valid_while, \"%s\", is false",
                             text_excerpt(point->valid_while, strlen(point->valid_while)).text);
    case STALE_NOT_FINITE:
        return phrase_format("it holds NaN or an infinity");
    case STALE_DOES_NOT_FIT:
        return describe_misfit(cause);
    default:
        return phrase_format("its %s %s", cause->is_in_valid_while ? "valid_while" : "formula",
                             errors[cause->kind]);
    }
}

void stale_cause_explain(struct buffer *text, struct point *point, uint32_t index,
                         const struct stale_cause *cause)
{
    buffer_format(text, "%s is %s", target_format(target_of_element(point, index)).text,
                  point->integrates ? "paused" : "stale");
    if (cause->point != point)
        buffer_format(text, " because of %s", target_format(stale_cause_target(cause)).text);
    buffer_format(text, ": %s", stale_cause_describe(cause).text);
}

/* Why an element is stale, as facts and in words. */
#pragma once

#include "map/ages.h"
#include "map/device.h"
#include "map/target.h"
#include "util/buffer.h"

/* Whether its formula has no result, or its valid_while does not hold. */
static inline bool point_is_invalid(const struct point *point)
{
    return point_state(point)->ages && point_state(point)->ages[0].invalid;
}

/* Of one element. Its kind is STALE_NOT if the element is not stale. */
struct stale_cause stale_cause_of(struct point *point, uint32_t index, usec_t now);

/* Why an integrating point, which is never stale itself, adds nothing. */
struct stale_cause stale_cause_of_pause(const struct point *point, usec_t now);

/* The element at the root. */
static inline struct target stale_cause_target(const struct stale_cause *cause)
{
    return target_of_element(cause->point, cause->index);
}

/* What is wrong with the element at the root: "its formula divides by zero". */
struct phrase stale_cause_describe(const struct stale_cause *cause);

/* "meter.power is stale because of grid.taken: it has had no value yet" */
void stale_cause_explain(struct buffer *text, struct point *point, uint32_t index,
                         const struct stale_cause *cause);

/* Sorts the dependents so that each comes after all that it reads, and finds cycles. */
#pragma once

#include "formula/dependent.h"

/* Each step reads the next, and the last reads the first. */
typedef void cycle_handler(void *context, const struct dependent *const *steps, size_t n_steps);

/*
 * `numbers` gives a point's place in `dependents` by the point's index, counting from 1, or 0 for
 * none. It is kept right. Returns 0, -ENOMEM, or -ELOOP after reporting each cycle.
 */
int dependents_sort(struct dependent **dependents, size_t count, uint32_t *numbers,
                    cycle_handler *on_cycle, void *context);

/* A point that has a formula or a valid_while, and how it follows its inputs. */
#pragma once

#include "formula/expression.h"
#include "map/map.h"

struct dependent {
    struct point *point;
    struct expression *formula; /* these two are owned, and one may be NULL */
    struct expression *condition;
    uint8_t *written; /* owned; room for formula_state.written, if the point has no formula */
    double rate;      /* of an integrating point, from `since` on */
    usec_t since;
};

void dependent_clear(struct dependent *dependent);

/* Whether the passing of time alone can change it. */
bool dependent_is_timed(const struct dependent *dependent);

/* Walks the inputs of both its expressions, from a position of 0. Returns NULL at the end. */
const struct input *dependent_next_input(const struct dependent *dependent, uint32_t *position);

/*
 * Evaluates it, and makes the writes and announcements that are due. Returns true if its cause of
 * staleness has changed, of which observers don't always hear.
 */
bool dependent_update(struct dependent *dependent, struct map *map, usec_t now);

/* Somebody else has written these addresses. Returns whether it now needs an update. */
bool dependent_note_write(struct dependent *dependent, struct range range, usec_t now);

/* The bytes that one process leaves for the next. docs/state.md gives the format. */
#pragma once

#include "net/tcp/connection_lifecycle.h"
#include "state/stored_points.h"

void handover_state_pack(struct buffer *bytes, const struct map *map,
                         const struct stored_points *stored_points,
                         const struct connection_table *connections, usec_t rtu_quiet_until,
                         usec_t now);

/* It points into the bytes that it was unpacked from. All-zero is empty. */
struct handover_state {
    usec_t time;                  /* when it was packed, or 0 if its version doesn't say */
    usec_t rtu_quiet_until;       /* see upstreams_quiet_until() */
    struct buffer devices;        /* of `struct device *`, owned */
    struct buffer points;         /* of `struct point *`, likewise */
    struct buffer states;         /* of struct value_state, one for each point */
    struct buffer formula_states; /* likewise, of struct formula_state */
    struct buffer stored;         /* of struct stored_point, likewise; their keys are not owned */
    struct buffer connections;    /* of struct connection_state, with no descriptors yet */
};

/* Returns NULL, or why the bytes can't be read. */
const char *handover_state_unpack(struct handover_state *handover, uint8_t *bytes, size_t size);
void handover_state_clear(struct handover_state *handover);

/* Carries out a Modbus request: a PDU in, a PDU out. */
#pragma once

#include "map/map.h"
#include "map/refusal.h"

struct question {
    uint8_t unit;
    const uint8_t *pdu;
    size_t size; /* at least 1 */
    const struct endpoint *client;
    usec_t time;
};

/*
 * Returns the reply's size, or 0 if there is to be no reply. Nothing changes unless every check
 * passes, which leaves `refusal->kind` at REFUSAL_NONE.
 */
size_t map_answer(struct map *map, const struct question *question,
                  uint8_t reply[static PDU_SIZE_MAX], struct refusal *refusal);

/* The top level's `limits`. */
#pragma once

#include "config/config.h"
#include "config/keys.h"

enum {
    LIMIT_CONNECTIONS,
    LIMIT_IDLE,
    LIMIT_FRAME,
    LIMIT_KEEPALIVE,
    LIMIT_BUSY_POLL,
    LIMIT_KEY_COUNT
};

/* The top level knows these keys too, to say where one that it finds belongs. */
extern const struct key limit_keys[LIMIT_KEY_COUNT];

/* A NULL group gives the defaults. */
void read_limits(struct config *config, const struct node *group);

#include "config/sections/limits.h"

/* The kernel's timers take little more. */
enum {
    KEEPALIVE_SECONDS_MAX = 8 * 60 * 60
};

const struct key limit_keys[LIMIT_KEY_COUNT] = {
    [LIMIT_CONNECTIONS] = { .name = "max_connections",
                            .type = KEY_INTEGER,
                            .min = 1,
                            .max = 1e6,
                            .default_value = 1024 },
    [LIMIT_IDLE] = { .name = "idle_timeout",
                     .type = KEY_SECONDS,
                     .min = SECONDS_MIN,
                     .max = SECONDS_MAX,
                     .default_value = 0 },
    [LIMIT_FRAME] = { .name = "frame_timeout",
                      .type = KEY_SECONDS,
                      .min = SECONDS_MIN,
                      .max = SECONDS_MAX,
                      .default_value = 5 },
    [LIMIT_KEEPALIVE] = { .name = "keepalive",
                          .type = KEY_SECONDS,
                          .min = 2,
                          .max = KEEPALIVE_SECONDS_MAX,
                          .default_value = 60 },
    [LIMIT_BUSY_POLL] = { .name = "busy_poll",
                          .type = KEY_SECONDS,
                          .min = 0.0001,
                          .max = 10,
                          .default_value = 0 },
};

void read_limits(struct config *config, const struct node *group)
{
    struct field fields[LIMIT_KEY_COUNT];

    keys_read(group, limit_keys, LIMIT_KEY_COUNT, fields);
    config->max_connections = fields[LIMIT_CONNECTIONS].integer;
    config->idle_timeout = fields[LIMIT_IDLE].duration;
    config->frame_timeout = fields[LIMIT_FRAME].duration;
    config->keepalive = fields[LIMIT_KEEPALIVE].duration;
    config->busy_poll = fields[LIMIT_BUSY_POLL].duration;
}

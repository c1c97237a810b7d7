/* A device's `forward` and `poll`. */
#pragma once

#include "config/config.h"
#include "config/keys.h"

enum {
    FORWARD_KEY_COUNT = 3,
    POLL_KEY_COUNT = 5,
};

extern const struct key forward_keys[FORWARD_KEY_COUNT];
extern const struct key poll_keys[POLL_KEY_COUNT];

/* Call once the device has its unit ids. A group with errors still gives it a remote. */
void read_remote(struct device *device, const struct field *forward, const struct field *poll,
                 const struct config *config);

/* Call once a polled device has its points. */
void check_poll(const struct device *device, const struct node *group);

/* A round costs time for each of its values, even if the link is down and it fails at once. */
void check_polled_rate(const struct map *map, const struct node *devices);

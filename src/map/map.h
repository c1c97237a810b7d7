/* The map: every device, and which unit ids reach it. A request PDU in, a reply PDU out. */
#pragma once

#include "map/device.h"

enum {
    DEVICES_MAX = UNIT_ID_COUNT
};

struct map {
    struct device *devices[DEVICES_MAX]; /* owned */
    size_t n_devices;
    struct device *units[UNIT_ID_COUNT];
    bool ignore_unknown_units;
};

struct map *map_new(void);
void map_free(struct map *map);
DEFINE_CLEANUP(struct map, map_free)

size_t map_count_points(const struct map *map);

/* Returns the reply's size, or 0 if there is to be no reply. size >= 1. */
size_t map_answer(struct map *map, uint8_t unit, const uint8_t *pdu, size_t size,
                  uint8_t reply[static PDU_SIZE_MAX]);

/* The bytes that one process leaves for the next. docs/state.md gives the format. */
#pragma once

#include "net/tcp/connection.h"

void parcel_pack(struct buffer *bytes, const struct map *map,
                 const struct connection_table *connections, usec_t now);

/* It points into the bytes that it was unpacked from. All-zero is empty. */
struct parcel {
    usec_t time; /* when it was packed, or 0 if its version doesn't say */
    struct device *devices[DEVICES_MAX];
    size_t n_devices;
    struct buffer points;      /* of `struct point *`, owned */
    struct buffer connections; /* of struct connection_state, with no descriptors yet */
};

/* Returns NULL, or why the bytes can't be read. */
const char *parcel_unpack(struct parcel *parcel, uint8_t *bytes, size_t size);
void parcel_clear(struct parcel *parcel);

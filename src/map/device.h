/* A device: what one Modbus unit holds, and how it carries out requests. */
#pragma once

#include "map/address.h"
#include "map/table.h"
#include "protocol/request.h"

struct device {
    char *name;
    enum addressing addressing; /* how its config writes addresses */
    bool zero_gaps;
    bool whole_writes;
    struct table tables[TABLE_KIND_COUNT];
    enum table_kind served_from[TABLE_KIND_COUNT]; /* each table's own kind, unless it mirrors */
    struct identity identity;
};

struct device *device_new(void);
void device_free(struct device *device);

/*
 * Checks addresses and access (02), then limits (03), and only then changes anything. On success
 * `cells` holds the cells of `request->read`.
 */
enum exception device_execute(struct device *device, const struct request *request,
                              uint8_t cells[static CELLS_SIZE_MAX]);

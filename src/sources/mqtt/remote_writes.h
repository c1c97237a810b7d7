/* Commands for polled points, from when they are sent to the remote device until it has answered.
 */
#pragma once

#include "map/write/batch.h"

/* Fill in the first; the rest starts as zero. */
struct remote_writes {
    void (*on_failure)(struct remote_writes *writes, const char *topic, const char *reason);
    LIST_HEAD(, remote_write) list;
};

/* Takes a batch for which batch_commit() has given WRITE_ERROR_NEEDS_REMOTE. */
void remote_writes_send(struct remote_writes *writes, struct map *map, const struct device *device,
                        const struct batch *batch, const char *topic, usec_t arrived);

void remote_writes_clear(struct remote_writes *writes);

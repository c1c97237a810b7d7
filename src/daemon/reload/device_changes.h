/* What a reload has changed of devices, the unit ids that reach them, and the access rules. */
#pragma once

#include "config/config.h"
#include "util/notes.h"

/* Lines such as "unit id 0, 255: boiler -> no device". */
void device_changes_list(struct notes *lines, const struct config *old_config,
                         const struct config *config);

/* Devices are the same if their names are. Either may be NULL. */
bool devices_are_same(const struct device *a, const struct device *b);

bool access_rules_differ(const struct map *before, const struct map *after);

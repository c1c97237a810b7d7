/* Which upstreams a reload has added, removed or changed, and what devices do with them. */
#pragma once

#include "config/config.h"
#include "util/notes.h"

/* In lines such as "upstream bus: pause 0 -> 0.05" and "meter: period 1 -> 5". */
void upstream_changes_list(struct notes *lines, const struct config *before,
                           const struct config *after);

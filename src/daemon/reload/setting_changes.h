/* What a reload has changed of the limits, and of the settings for HTTP and MQTT. */
#pragma once

#include "config/config.h"
#include "util/notes.h"

/* Lines such as "idle_timeout 60 -> 30". */
void setting_changes_list(struct notes *changed, const struct config *before,
                          const struct config *after);

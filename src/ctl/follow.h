/* Follows one of the daemon's event streams, and connects again when the daemon restarts. */
#pragma once

#include "ctl/api_client.h"

/*
 * Gives each event to `print`, or with `json` prints it as it came. Goes on until the daemon
 * refuses, which it may do after a restart with another map. Returns an exit status.
 */
int follow_events(struct api_client *api, bool json, const struct buffer *path,
                  void (*print)(struct json_object *event));

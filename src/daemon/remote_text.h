/* What a device does with its remote one, in the words of --check and of a reload's report. */
#pragma once

#include "map/remote.h"

/* "polls unit 1 of bus" or "forwards to bus". For NULL, "is local". */
struct phrase remote_format(const struct remote *remote);

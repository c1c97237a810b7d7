/* GET /v1/events, the stream of writes. */
#pragma once

#include "api/private.h"

/* Call for each new map, whether or not a stream is open: the observer also counts the writes. */
void events_observe(struct api *api);

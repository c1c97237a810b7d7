/* What a request waits for while it is with a remote device, or in the queue of its link. */
#pragma once

#include "dispatch/deferred.h"

extern const struct backend upstream_backend;

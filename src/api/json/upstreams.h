/* Each link, with its units and its polls, as JSON. */
#pragma once

#include "upstream/upstreams.h"
#include "util/json.h"

struct json_object *render_upstreams(const struct upstreams *upstreams, usec_t now);

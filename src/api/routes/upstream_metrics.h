/* The part of GET /metrics that is about links, their units and polls. */
#pragma once

#include "upstream/upstreams.h"
#include "util/buffer.h"

void upstream_metrics_append(struct buffer *text, const struct upstreams *upstreams, usec_t now);

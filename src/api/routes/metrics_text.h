/* What the parts of GET /metrics share of Prometheus's text format. */
#pragma once

#include "util/buffer.h"

static inline void metric_declare(struct buffer *text, const char *name, const char *type,
                                  const char *help)
{
    buffer_format(text, "# HELP modbusd_%s %s\n# TYPE modbusd_%s %s\n", name, help, name, type);
}

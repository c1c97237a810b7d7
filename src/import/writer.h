/* Writes a plan as config text, with a line for each point. */
#pragma once

#include "import/plan.h"

struct writer_options {
    int order; /* the devices' default, or negative */
    bool tables_only;
};

struct line_origin {
    size_t line;
    const struct row_origin *origin;
};

/* All-zero is empty. */
struct written_config {
    struct buffer text;
    struct buffer origins; /* of each device's and point's first line, if the plan needs a check */
};

void written_config_clear(struct written_config *config);

/* The plan must be sorted. Returns false, after reporting why, if the config is past a limit. */
bool write_config(struct written_config *config, const struct plan *plan,
                  struct writer_options options);

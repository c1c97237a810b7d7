/* Prints a plan as config text, with a line for each point. */
#pragma once

#include "import/plan.h"

struct writer_options {
    int order; /* the devices' default, or negative */
    bool tables_only;
};

/* Fills an empty `config`, and notes each point's line. Returns false after reporting why not. */
bool write_config(struct buffer *config, const struct plan *plan, struct writer_options options);

/* Prints a plan as config text, with a line for each point. */
#pragma once

#include "import/plan.h"

struct writer_options {
    int order; /* the devices' default, or negative */
    bool tables_only;
};

/* The plan must be sorted. Returns false, after reporting why, if the config would not load. */
bool write_config(const struct plan *plan, struct writer_options options);

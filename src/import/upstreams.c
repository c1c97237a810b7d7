#include "import/upstreams.h"

static const char opening[] =
    "# These stand in for the upstreams that the devices name. Put your own in their place.\n"
    "upstreams = (\n";

static const char *upstream_of(const struct planned_device *device)
{
    return device->is_left_out ? NULL : device->upstream;
}

bool upstreams_are_named(const struct plan *plan)
{
    for (size_t i = 0; i < plan->n_devices; i++) {
        if (upstream_of(plan->devices[i]))
            return true;
    }
    return false;
}

void upstreams_append_declarations(struct buffer *config, const struct plan *plan)
{
    size_t count = 0;

    for (size_t i = 0; i < plan->n_devices; i++) {
        const char *name = upstream_of(plan->devices[i]);
        size_t first = 0;

        while (name && !text_equals(upstream_of(plan->devices[first]), name))
            first++;
        if (name && first == i)
            buffer_format(config, "%s  { name = \"%s\"; host = \"" STAND_IN_HOST "\"; }",
                          count++ == 0 ? opening : ",\n", name);
    }
    buffer_append_text(config, count > 0 ? "\n);\n\n" : "");
}

#include "import/listeners.h"

#include <search.h>

enum {
    FIRST_PORT = 5020
};

static const char opening[] =
    "# These stand in for the listeners that the devices name. Put your own in their place.\n"
    "listen = (\n";

/* With NULL, gives the first. Returns NULL after the last. */
static const char *next_name(const struct planned_device *device, const char *name)
{
    const char *first = buffer_text(&device->listeners);

    name = name ? name + strlen(name) + 1 : first;
    return name < first + device->listeners.length && !device->is_left_out ? name : NULL;
}

bool listeners_are_named(const struct plan *plan)
{
    for (size_t i = 0; i < plan->n_devices; i++) {
        if (next_name(plan->devices[i], NULL))
            return true;
    }
    return false;
}

static int compare_names(const void *a, const void *b)
{
    return strcmp(a, b);
}

void listeners_append_declarations(struct buffer *config, const struct plan *plan)
{
    void *declared = NULL;
    size_t count = 0;

    for (size_t i = 0; i < plan->n_devices; i++) {
        for (const char *name = NULL; (name = next_name(plan->devices[i], name));) {
            const char *const *known = tsearch(name, &declared, compare_names);

            config->failed |= !known;
            if (!known || *known != name)
                continue;
            buffer_format(config, "%s  { name = \"%s\"; address = \"127.0.0.1\"; port = %zu; }",
                          count == 0 ? opening : ",\n", name, FIRST_PORT + count);
            count++;
        }
    }
    buffer_append_text(config, count > 0 ? "\n);\n\n" : "");
    tdestroy(declared, keep_node);
}

void listeners_append_names(struct buffer *config, const struct planned_device *device)
{
    const char *separator = "";

    buffer_append_text(config, "[");
    for (const char *name = NULL; (name = next_name(device, name)); separator = ", ")
        buffer_format(config, "%s\"%s\"", separator, name);
    buffer_append_text(config, "]");
}

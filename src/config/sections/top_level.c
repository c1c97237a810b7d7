#include "config/sections/top_level.h"

#include "config/keys.h"
#include "config/sections/access.h"
#include "config/sections/devices.h"
#include "config/sections/http.h"
#include "config/sections/limits.h"
#include "config/sections/listen.h"
#include "config/sections/mqtt.h"
#include "config/sections/upstreams.h"

enum {
    TOP_LISTEN,
    TOP_LIMITS,
    TOP_UNKNOWN_UNIT,
    TOP_ACCESS,
    TOP_HTTP,
    TOP_MQTT,
    TOP_UPSTREAMS,
    TOP_DEVICES,
    TOP_KEY_COUNT
};

enum {
    UNKNOWN_UNIT_EXCEPTION,
    UNKNOWN_UNIT_IGNORE
};
static const char *const unknown_unit_names[] = { "exception", "ignore", NULL };

static const struct key top_keys[TOP_KEY_COUNT] = {
    [TOP_LISTEN] = { .name = "listen", .type = KEY_LIST },
    [TOP_LIMITS] = { .name = "limits",
                     .type = KEY_GROUP,
                     .members = limit_keys,
                     .n_members = LIMIT_KEY_COUNT },
    [TOP_UNKNOWN_UNIT] = { .name = "unknown_unit",
                           .type = KEY_CHOICE,
                           .choices = unknown_unit_names },
    [TOP_ACCESS] = { .name = "access", .type = KEY_LIST },
    [TOP_HTTP] = { .name = "http", .type = KEY_GROUP },
    [TOP_MQTT] = { .name = "mqtt", .type = KEY_GROUP },
    [TOP_UPSTREAMS] = { .name = "upstreams", .type = KEY_LIST },
    [TOP_DEVICES] = { .name = "devices", .type = KEY_LIST, .required = true },
};

static bool serves_any_unit(const struct unit_table *table)
{
    for (size_t unit = 0; unit < UNIT_ID_COUNT; unit++) {
        if (table->devices[unit] && table->devices[unit]->unit_ids.count == 0)
            return true;
    }
    return false;
}

/* Access rules may keep a device off a serial line, so with them that is left to the user. */
static void check_listener(const struct config *config, int index, const struct node *node)
{
    const struct unit_table *table = routing_table(&config->map->routing, index);

    if (table->n_devices == 0 && table->name)
        node_warning(
            node,
            "found that the listener %s serves no device, expected it in the listeners of one",
            table->name);
    else if (table->n_devices == 0)
        node_warning(node, "found a listener that serves no device, expected it to have a name for "
                           "a device's listeners, or a device without that key");
    else if (transport_is_serial(config->listen[index].transport) &&
             !config->map->access.enforced && serves_any_unit(table))
        node_warning(node, "found a serial line and unit_id = \"any\", expected no other device on "
                           "that line: it would be talked over");
}

static void check_listeners(const struct config *config, const struct field *fields)
{
    const struct field *list = &fields[TOP_LISTEN];

    for (size_t i = 0; i < config->n_listen; i++)
        check_listener(config, (int)i,
                       list->valid ? node_child(list->node, i) : fields[TOP_DEVICES].node);
}

/* Returns false if it is too long to read. The normalizer has bounded the devices. */
static bool check_length(const struct field *list, size_t max, const char *what)
{
    if (!list->valid || node_length(list->node) <= max)
        return true;
    node_error(list->node, "found more than %zu %s, expected at most that", max, what);
    return false;
}

void read_top_level(struct config *config, const struct node *root)
{
    CLEANUP(formula_nodes_clear) struct formula_nodes formula_nodes = { 0 };
    struct field fields[TOP_KEY_COUNT];

    keys_read(root, top_keys, TOP_KEY_COUNT, fields);
    if (!check_length(&fields[TOP_LISTEN], CONFIG_LISTENERS_MAX, "listeners") ||
        !check_length(&fields[TOP_UPSTREAMS], UPSTREAMS_MAX, "upstreams") ||
        !check_length(&fields[TOP_ACCESS], CONFIG_RULES_MAX, "access rules"))
        return;

    read_listeners(config, fields[TOP_LISTEN].valid ? fields[TOP_LISTEN].node : NULL,
                   node_problems(root));
    read_limits(config, fields[TOP_LIMITS].valid ? fields[TOP_LIMITS].node : NULL);
    config->map->ignore_unknown_units = fields[TOP_UNKNOWN_UNIT].choice == UNKNOWN_UNIT_IGNORE;
    if (fields[TOP_UPSTREAMS].valid)
        read_upstreams(config, fields[TOP_UPSTREAMS].node);
    if (fields[TOP_DEVICES].valid)
        read_devices(config, fields[TOP_DEVICES].node, &formula_nodes);

    if (fields[TOP_ACCESS].valid)
        read_access(config, fields[TOP_ACCESS].node);
    read_http(config, &fields[TOP_HTTP]);
    read_mqtt(config, &fields[TOP_MQTT]);

    if (problems_have_errors(node_problems(root)))
        return;
    if (map_finish(config->map) < 0) {
        node_problems(root)->out_of_memory = true;
        return;
    }
    attach_formulas(config->map, &formula_nodes, node_problems(root));
    set_broker_name(config);
    if (fields[TOP_DEVICES].valid) {
        const struct node *about_mqtt =
            fields[fields[TOP_MQTT].valid ? TOP_MQTT : TOP_DEVICES].node;

        check_listeners(config, fields);
        warn_about_upstreams(config, fields[TOP_UPSTREAMS].node);
        check_feeds(config, about_mqtt);
        check_command_topics(config, about_mqtt);
    }
}
